"""The files that a browser loads. These tests need no browser."""

import pytest

from dynsparse_server._dashboard import ASSETS


def test_every_file_comes_under_a_policy_that_allows_only_this_server(http):
    assert {"/", "/docs", "/static/main.js", "/static/swagger-ui-bundle.js"} <= ASSETS.keys()
    for path, asset in ASSETS.items():
        response = http.get(path)
        assert response.content == asset.read()
        assert response.headers["content-type"].startswith(asset.media_type)
        policy = response.headers["content-security-policy"].split("; ")
        sources = {source for directive in policy for source in directive.split()[1:]}
        assert "default-src 'none'" in policy
        assert sources <= {"'none'", "'self'", "'script'", "data:"}
        again = http.get(path, headers={"If-None-Match": response.headers["etag"]})
        assert again.status_code == 304


@pytest.mark.parametrize("path", ["/static/", "/static/%2e%2e/__init__.py", "/redoc"])
def test_nothing_else_is_served(http, refused, path):
    refused(http.get(path), 404, "unknown-route")
