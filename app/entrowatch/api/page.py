"""The page at `/`, the API reference at `/docs`, and their files. None needs another host."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

router = APIRouter(include_in_schema=False)

_WEB = Path(__file__).parents[1] / "web"
_DOCUMENTS = StaticFiles(directory=_WEB)
_ASSETS = StaticFiles(directory=_WEB / "static")
_SWAGGER_UI = StaticFiles(packages=[("fastapi_offline", "static")])

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Trusted Types make the browser refuse to parse any string as markup, whoever named a series.
_PAGE_POLICY = f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'"
# Swagger UI renders Markdown to markup, and has its icons in its style sheet.
_DOCS_POLICY = f"{_POLICY}; img-src 'self' data:"
_METHODS = ["GET", "HEAD"]


@router.api_route("/", methods=_METHODS)
async def page(request: Request) -> Response:
    return await _serve(request, _DOCUMENTS, "index.html")


@router.api_route("/docs", methods=_METHODS)
async def reference(request: Request) -> Response:
    return await _serve(request, _DOCUMENTS, "docs.html", _DOCS_POLICY)


@router.api_route("/static/swagger-ui/{path:path}", methods=_METHODS)
async def swagger_ui_file(request: Request, path: str) -> Response:
    return await _serve(request, _SWAGGER_UI, path)


@router.api_route("/static/{path:path}", methods=_METHODS)
async def static_file(request: Request, path: str) -> Response:
    return await _serve(request, _ASSETS, path)


async def _serve(
    request: Request, files: StaticFiles, path: str, policy: str = _PAGE_POLICY
) -> Response:
    response = await files.get_response(path, request.scope)
    response.headers.update(
        {
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            # Checked on each load, so that an upgrade never mixes old modules with new.
            "Cache-Control": "no-cache",
        }
    )
    return response
