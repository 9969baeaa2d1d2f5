"""What the service would detect in a file, with nothing stored."""

from entrowatch.api.uploads.route import router

__all__ = ["router"]
