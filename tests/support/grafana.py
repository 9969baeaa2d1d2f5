"""Sends what Grafana would for the provisioned files, following its data source's source code."""

import json
import re
from pathlib import Path
from string import Template

import yaml

from tests.support.promql import Api

FOLDER = Path(__file__).parents[2] / "deploy" / "grafana"
DASHBOARD = json.loads((FOLDER / "dashboards" / "entrowatch.json").read_text())

_PIXELS = 1500
_ROUND_STEPS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)


def provisioned(kind):
    return yaml.safe_load((FOLDER / "provisioning" / kind / "entrowatch.yaml").read_text())


class Grafana:
    def __init__(self, http, environment):
        [source] = provisioned("datasources")["datasources"]
        value = Template(source["secureJsonData"]["httpHeaderValue1"]).substitute(environment)
        url = Template(source["url"]).substitute(environment)
        self.api = Api(http, url, {source["jsonData"]["httpHeaderName1"]: value})

    def metric_choices(self, start, end):
        [variable] = [v for v in DASHBOARD["templating"]["list"] if v["type"] == "query"]
        call = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]["query"])
        fields = {"match": [call[1]], "start": start, "end": end, "limit": 40000}
        return self.api.data(f"label/{call[2]}/values", "GET", **fields)

    def panels(self, metrics, start, end):
        """Each panel's result, by its title."""
        return {
            panel["title"]: self._query(target, metrics, start, end)
            for panel in DASHBOARD["panels"]
            for target in panel["targets"]
        }

    def annotations(self, metrics, start, end):
        """The time in milliseconds and the text of each marker."""
        _, annotation = DASHBOARD["annotations"]["list"]
        markers = []
        for series in self._query(annotation["target"], metrics, start, end):
            text = _expand(annotation["textFormat"], series["metric"])
            for time, value in series["values"]:
                markers.append((float(value) if annotation["useValueForTime"] else time, text))
        return sorted(markers)

    def regions(self, start, end):
        """The first and last second of each incident's region, by its text."""
        annotation, _ = DASHBOARD["annotations"]["list"]
        assert not annotation["useValueForTime"]
        regions = {}
        for series in self._query(annotation["target"], [], start, end):
            times = [time for time, value in series["values"] if float(value) > 0]
            regions[_expand(annotation["textFormat"], series["metric"])] = times[0], times[-1]
        return regions

    def firing(self, time):
        """The summary of each alert that the rule has at this time."""
        [rule] = provisioned("alerting")["groups"][0]["rules"]
        models = {query["refId"]: query["model"] for query in rule["data"]}
        threshold = models[rule["condition"]]
        query, evaluator = models[threshold["expression"]], threshold["conditions"][0]["evaluator"]
        assert query["instant"] and evaluator["type"] == "gt"
        return sorted(
            _expand(rule["annotations"]["summary"], series["metric"])
            for series in self.api.instant(query["expr"], time)
            if float(series["value"][1]) > evaluator["params"][0]
        )

    def _query(self, target, metrics, start, end):
        step = next(step for step in _ROUND_STEPS if step * _PIXELS >= end - start)
        chosen = [re.sub(r"[$^*{}\[\]+?.()|]", r"\\\\\g<0>", metric) for metric in metrics]
        query = Template(target["expr"]).substitute(
            metric=chosen[0] if len(chosen) == 1 else f"({'|'.join(chosen)})",
            __interval=f"{step}s",
            __range=f"{round(end - start)}s",
        )
        if target.get("instant"):
            return self.api.instant(query, end)
        return self.api.range(query, start // step * step, end // step * step, step)


def _expand(template, labels):
    return re.sub(r"\{\{ *(?:\.Labels\.)?(\w+) *\}\}", lambda found: labels[found[1]], template)
