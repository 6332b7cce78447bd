"""What a log says about the requests that come next. It knows no strategy and no solver."""
