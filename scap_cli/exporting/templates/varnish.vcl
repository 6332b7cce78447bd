# The cache of the node "{{node}}", written by `scap export`. Start it in this folder:
#     {{start}}
# This writes a log for `scap plan` and `scap replay`, which skip the requests of other caches:
#     varnishncsa -n "$PWD/work" -j -f varnishncsa.format -w access.log
vcl 4.1;

import std;

backend next {
    .host = "{{host}}";
    .port = "{{port}}";
}

# The first rule that a URL fits gives its lifetime. One of 0s passes.
sub rules {
    {{rules}}
}

sub vcl_recv {
    unset req.http.X-Scap-Overrides;
    unset req.http.X-Scap-Revalidates;
    call rules;
    set req.http.X-Scap-Url = {{url}};
    if (req.http.Host) {
        set req.http.Host = regsub(std.tolower(req.http.Host), "[.]?(:[0-9]*)?$", "");
    }
    if (req.method != "GET" && req.method != "HEAD") {
        return (pass);
    }
    if (req.http.X-Scap-Ttl == "0s" || req.http.Authorization) {
        return (pass);
    }
    # By default a request with a cookie would pass too.
    return (hash);
}

sub vcl_hash {
    hash_data(req.http.X-Scap-Url);
    hash_data(req.http.Host);{{has_host?}}
    return (lookup);
}

sub vcl_hit {
    set req.http.X-Scap-Status = "HIT";
}

sub vcl_miss {
    set req.http.X-Scap-Status = "MISS";
    # Only the URLs of the list are stored.{{is_listed?}}
    if (!std.strstr(std.fileread("../urls.list"), "|" + req.http.X-Scap-Url + "|") &&{{is_listed?}}
        !std.strstr(std.fileread("../urls.list"), "|" + req.http.Host + req.http.X-Scap-Url + "|")) {{{is_listed?}}
        set req.http.X-Scap-Status = "UNLISTED";{{is_listed?}}
        return (pass);{{is_listed?}}
    }{{is_listed?}}
}

sub vcl_pass {
    if (req.http.X-Scap-Status == "UNLISTED") {{{is_listed?}}
        set req.http.X-Scap-Status = "MISS";{{is_listed?}}
        return (fetch);{{is_listed?}}
    }{{is_listed?}}
    set req.http.X-Scap-Status = "PASS";
}

sub vcl_backend_fetch {
    unset bereq.http.X-Scap-Url;
    unset bereq.http.X-Scap-Status;
    unset bereq.http.X-From-Cache;
    set bereq.http.X-From-Cache = "1";{{asks_a_cache?}}
}

# The next request for the object is a miss too, and does not wait for another.
sub leave_unstored {
    set beresp.uncacheable = true;
    set beresp.ttl = 2m;
    return (deliver);
}

sub vcl_backend_response {
    if (bereq.uncacheable) {
        return (deliver);
    }
    if (beresp.http.Cache-Control !~ "(?i)max-?age" && !beresp.http.Expires ||
        bereq.http.X-Scap-Overrides) {
        if (beresp.status != 200) {
            call leave_unstored;
        }
        set beresp.ttl = std.duration(bereq.http.X-Scap-Ttl, 0s) - beresp.age;
    }
    if (!bereq.http.X-Scap-Overrides &&
        (beresp.http.Cache-Control ~ "(?i)no-cache|no-store|private|s-maxage=0+\b" ||
         beresp.http.Cache-Control ~ "(?i)^(?!.*s-maxage).*max-age=0+\b")) {
        return (pass(2m));
    }
    if (beresp.ttl <= 0s || beresp.http.Set-Cookie || beresp.http.Vary == "*") {
        call leave_unstored;
    }
    if (std.integer(beresp.http.Content-Length, 0) > {{largest_body}}) {
        call leave_unstored;
    }
    # Only what the next cache had already is stored, or what renews a copy.{{copies_down?}}
    if (beresp.http.X-Cache != "HIT" && !beresp.was_304) {{{copies_down?}}
        call leave_unstored;{{copies_down?}}
    }{{copies_down?}}
    set beresp.grace = 0s;
    if (bereq.http.X-Scap-Revalidates) {
        set beresp.keep = {{forever}}s;
    }
    # What the next cache has added would only take room.
    unset beresp.http.X-Cache;
    unset beresp.http.X-Varnish;{{asks_a_cache?}}
    unset beresp.http.Via;{{asks_a_cache?}}
    unset beresp.http.Age;{{asks_a_cache?}}
    return (deliver);
}

sub vcl_deliver {
    set resp.http.X-Cache = req.http.X-Scap-Status;
    if (resp.http.Set-Cookie) {
        std.log("ttl:no-store");
    } elsif (req.http.X-Scap-Overrides) {
        std.log("ttl:" + req.http.X-Scap-Ttl);
    } elsif (resp.http.Cache-Control ~ "(?i)max-?age|no-cache|no-store|private") {
        std.log("ttl:" + resp.http.Cache-Control);
    } elsif (!resp.http.Expires && req.http.X-Scap-Ttl != "0s") {
        std.log("ttl:" + req.http.X-Scap-Ttl);
    }
}
