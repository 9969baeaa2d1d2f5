"""HTTP and websocket routes: thin translations to and from the service."""
