"""Tables and figures. Nothing here knows a problem."""
