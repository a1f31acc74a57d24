"""Asks Prometheus what Grafana would ask it for a panel."""

import re
import time
import urllib.error
from string import Template

import pytest

from tests.support.monitoring import get_json


def fill_in(query, **variables):
    """Put in the variables, as Grafana does for plain values and for the format `raw`."""
    plain = re.sub(r"\$\{(\w+):raw\}", r"${\1}", query)
    return Template(plain).safe_substitute(variables, __rate_interval="20s")


def ask(url, route, **query):
    try:
        return get_json(f"{url}/api/v1/{route}", **query)["data"]
    except urllib.error.HTTPError as error:
        pytest.fail(f"Prometheus refused {query}: {error.read().decode()}")


def series_of(url, target, **variables):
    """Return the labels of each series that has a number, in Prometheus's order."""
    query, now_s = fill_in(target["expr"], **variables), time.time()
    if target.get("instant"):
        answer = ask(url, "query", query=query)
    else:
        answer = ask(url, "query_range", query=query, start=now_s - 300, end=now_s, step=1)
    return [
        series["metric"]
        for series in answer["result"]
        if any(value != "NaN" for _, value in series.get("values") or [series["value"]])
    ]


def choices_of(url, variable, **variables):
    """Return what a variable's menu offers."""
    selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
    return ask(url, f"label/{label}/values", **{"match[]": fill_in(selector, **variables)})
