"""All that knows Redis: keys, record formats, scripts and the embedded server."""
