"""A client for Prometheus's HTTP API, whether ours or the real one."""


class Api:
    def __init__(self, http, prefix="/prometheus", headers=None):
        self._http, self._prefix, self._headers = http, prefix, headers

    def send(self, path, method="POST", match=(), **fields):
        fields = {"data" if method == "POST" else "params": fields | {"match[]": list(match)}}
        url = f"{self._prefix}/api/v1/{path}"
        return self._http.request(method, url, headers=self._headers, **fields)

    def data(self, path, method="POST", **fields):
        reply = self.send(path, method, **fields)
        assert reply.status_code == 200 and reply.json()["status"] == "success", reply.text
        return reply.json()["data"]

    def error(self, path, status=400, **fields):
        reply = self.send(path, **fields)
        assert reply.status_code == status and reply.json()["status"] == "error", reply.text
        return reply.json()["error"]

    def instant(self, query, time):
        return self.data("query", query=query, time=time)["result"]

    def range(self, query, start, end, step):
        return self.data("query_range", query=query, start=start, end=end, step=step)["result"]

    def values(self, label, *match):
        return self.data(f"label/{label}/values", "GET", match=match)
