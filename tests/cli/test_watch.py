import json
import signal

import pytest

from entrowatch.cli.output import print_event
from tests.support.cli import START, failure, running, stepping


def cause_change(server, series):
    times = list(range(START, START + 600))
    reply = server.post({"series": series, "values": stepping().tolist(), "timestamps": times})
    [event] = reply["changes"]
    return event


def test_it_prints_the_changes_that_match_until_interrupted(server, name, tmp_path):
    cause_change(server, f'{name}{{host="a0"}}')
    selector = f'{name}{{host=~"a.*"}}'
    with running(tmp_path, "watch", "--match", selector, ENTROWATCH_URL=server.url) as watch:
        watch.wait_for("CHANGE TIME")
        cause_change(server, f'{name}{{host="b"}}')
        event = cause_change(server, f'{name}{{host="a1"}}')
        watch.wait_for(event["summary"])
        assert watch.interrupt() == 0
    assert len(watch.stdout.splitlines()) == 2


def test_it_misses_nothing_across_a_restart_and_tells_of_a_gap(start_server, tmp_path):
    server = start_server(max_events=3)
    with running(tmp_path, "watch", "--url", server.url, "--format", "json") as watch:
        watch.wait_for("Watching")
        # Held still, so that the events surely come while it is not connected.
        watch.process.send_signal(signal.SIGSTOP)
        server.stop()
        server.start()
        events = [cause_change(server, series) for series in "ab"]
        watch.process.send_signal(signal.SIGCONT)
        watch.wait_for(events[-1]["id"])
    assert [json.loads(line)["id"] for line in watch.stdout.splitlines()] == [
        event["id"] for event in events
    ]
    assert "Reconnected" in watch.stderr

    first = json.loads(watch.stdout.splitlines()[0])["cursor"]
    later = [cause_change(server, f"c{number}") for number in range(5)]
    with running(tmp_path, "watch", "--url", server.url, "--after", first) as watch:
        watch.wait_for(later[-1]["summary"])
    assert "Gap: some events expired" in watch.stderr


@pytest.mark.parametrize("flag", ["--match", "--series", "--after"])
def test_a_bad_filter_gets_one_line(server, flag):
    assert flag[2:] in failure("watch", "--url", server.url, flag, "a{")


def test_an_event_with_few_fields_prints_in_every_format(capsys):
    event = {"type": "silence", "series": "a", "summary": "a is\x1b[2J silent"}
    for output_format in ("table", "csv", "json"):
        print_event(event, output_format)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 3
    assert all("silence" in line and "[2J" in line and line.isprintable() for line in lines)
