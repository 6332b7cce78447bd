"""The formats of logs. Each is a file that says how it is recognised and what its fields mean."""

from scap_cli.base.registry import Registry
from scap_cli.io.logs.formats.format import Format

# By the name that --log-format takes. Where two fit a file, the earlier one is taken.
FORMATS: Registry[Format] = Registry(
    __package__,
    {
        "cloudfront_realtime": "cloudfront:REAL_TIME",
        "cloudfront": "cloudfront:CLOUDFRONT",
        "w3c": "w3c:W3C",
        "cloudflare": "cloudflare:CLOUDFLARE",
        "fastly": "fastly:FASTLY",
        "akamai": "akamai:AKAMAI",
        "azure": "azure:AZURE",
        "gcp": "google_cloud:GOOGLE_CLOUD",
        "caddy": "caddy:CADDY",
        "traefik": "traefik:TRAEFIK",
        "scap": "exported:EXPORTED",
        "wikimedia": "wikimedia:WIKIMEDIA",
        "libcachesim": "libcachesim:LIBCACHESIM",
        "rates": "rates:RATES",
        "bunny": "bunny:BUNNY",
        "envoy": "envoy:ENVOY",
        "envoy_gateway": "envoy:GATEWAY",
        "istio": "envoy:ISTIO",
        "npm": "proxy_manager:PROXY_HOST",
        "npm_standard": "proxy_manager:OTHER_HOST",
        "s3": "s3:S3",
        "alb": "load_balancer:LOAD_BALANCER",
        "haproxy": "haproxy:HAPROXY",
        "squid": "squid:SQUID",
        "wikibench": "wikimedia:WIKIBENCH",
        "vhost_combined": "combined:VHOST",
        "nginx": "combined:FORWARDED",
        "combined": "combined:COMBINED",
        "common": "combined:COMMON",
    },
)
