"""A person at the dashboard, without a browser: the same requests, with cookies of their own."""

import json
from typing import Any
from urllib.parse import quote, urlencode

import requests

from benchmarks.serving import until
from components.web.callbacks import REGIONS


def _props(component: Any, **values: Any) -> list[dict[str, Any]]:
    return [{"id": component, "property": name, "value": value} for name, value in values.items()]


class Visitor:
    def __init__(self, url: str, **headers: str) -> None:
        self.url, self.session = url, requests.Session()
        self.session.trust_env = False
        # A new connection each time lets any worker answer.
        self.session.headers.update({"Connection": "close", "X-Macroscape": ""} | headers)
        self.get("")

    def get(self, path: str, **options: Any) -> requests.Response:
        return self.session.get(self.url + path, timeout=300, **options)

    def post(self, path: str, **options: Any) -> requests.Response:
        return self.session.post(self.url + path, timeout=300, **options)

    def _callback(self, output: str, outputs: Any, inputs: Any, state: Any) -> Any:
        body = {"output": output, "outputs": outputs, "inputs": inputs, "state": state}
        reply = self.post("_dash-update-component", json=body | {"changedPropIds": []}).json()
        return reply.get("response", reply)

    def page(self, name: Any = "explore", **params: Any) -> Any:
        """The page's regions, with its words and any error under `shown`."""
        outputs = _props("shown", data=None) + [_props(r, children=None)[0] for r in REGIONS]
        address = f"{name}?{urlencode(params)}" if isinstance(name, str) else name
        return self._callback(
            f"..{'...'.join('{id}.{property}'.format(**one) for one in outputs)}..",
            outputs,
            _props("address", address=address, refreshes=0),
            _props("shown", data=None),
        )

    def shown(self, name: str = "explore", **params: Any) -> Any:
        return self.page(name, **params)["shown"]["data"]

    def chart(self, name: str, shown: Any) -> Any:
        slot, pattern = {"chart": name}, '{"chart":["MATCH"]}'
        reply = self._callback(
            f"..{pattern}.content...{pattern}.stamp..",
            _props(slot, content=None, stamp=None),
            _props("shown", data=shown),
            _props(slot, name=name, view=None, stamp=None),
        )
        return next(iter(reply.values()))["content"]

    def frame(self, name: str, **params: Any) -> Any:
        return self.get(f"api/frame/{name}", params=params).json()

    def act(self, page: str, action: str, values: Any, file: bytes = b"", **params: Any) -> Any:
        sent = {"data": file, "headers": {"X-Macroscape": quote(json.dumps(values))}}
        options = sent if file else {"json": values}
        return self.post(f"api/action/{page}/{action}", params=params, **options).json()

    def job(self, job: str) -> Any:
        return self.post(f"api/job/{job}").json()

    def wait(self, job: str) -> Any:
        """The job's last status."""

        def ended() -> Any:
            status = self.job(job)
            return status if any(map(status.get, ("result", "error", "cancelled"))) else None

        return until(ended, 300)
