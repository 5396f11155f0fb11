"""What all clients share, against servers on loopback."""

import time
from threading import Event

import pytest

from indexfeed.core.errors import FetchError, ForbiddenError, InputError, OutageError
from indexfeed.sources.downloads import FetchRequest
from indexfeed.sources.transport import Login, Transport
from support.publishers import NOT_FOUND, PAGE
from support.server import serving

FILE = (200, b"period,value")


def in_turn(*replies):
    waiting = list(replies)
    return lambda _: waiting.pop(0) if len(waiting) > 1 else waiting[0]


def get(answer, **options):
    pauses = []
    with serving(answer) as (url, seen):
        try:
            got = Transport(sleep=pauses.append, **options).file(f"{url}/a", by_hand="Import it.")
        except FetchError as error:
            got = error
    return got, pauses, seen


@pytest.mark.parametrize("reply", [(500, b""), (503, PAGE), (429, b""), (200, PAGE), (200, b"")])
def test_an_outage_is_retried_with_growing_pauses_and_then_reported(reply):
    error, pauses, seen = get(lambda _: reply)
    assert (type(error), pauses, len(seen)) == (OutageError, [2, 4, 8], 4)


def test_an_outage_that_passes_is_no_error():
    assert get(in_turn((502, b""), (200, PAGE), FILE))[:2] == (FILE[1], [2, 4])


def test_the_pause_is_as_long_as_the_server_asks():
    assert get(in_turn((429, b"", {"Retry-After": "37"}), FILE))[:2] == (FILE[1], [37])


def test_the_server_may_name_a_time_to_retry_after():
    when = time.strftime("%a, %d %b %Y %H:%M:%S GMT", time.gmtime(time.time() + 100))
    _, [pause], _ = get(in_turn((503, b"", {"Retry-After": when}), FILE))
    assert 90 < pause <= 100


@pytest.mark.parametrize("text", ["soon", "-5", "²"])
def test_an_unreadable_retry_after_is_ignored(text):
    assert get(in_turn((503, b"", {"Retry-After": text}), FILE))[1] == [2]


def test_a_pause_of_hours_is_left_to_the_next_fetch():
    error, pauses, _ = get(lambda _: (429, b"", {"Retry-After": "7200"}))
    assert (type(error), pauses) == (OutageError, [])
    assert "a pause of 7200 seconds" in str(error)


@pytest.mark.parametrize("reply", [NOT_FOUND, (403, PAGE), (401, b""), (206, b"period,va")])
def test_a_refusal_is_final_and_names_the_address_and_the_way_by_hand(reply):
    error, _, seen = get(lambda _: reply)
    assert (type(error), len(seen)) == (ForbiddenError if reply[0] == 403 else FetchError, 1)
    assert "/a: " in str(error)
    assert str(error).endswith(f"(HTTP {reply[0]}). Import it.")
    assert seen[0].headers["User-Agent"] == "heatprice"


def test_no_answer_is_a_timeout():
    never = Event()
    error, pauses, _ = get(lambda _: never.wait(0.5) or FILE, timeout_seconds=0.05, attempts=2)
    assert "no answer in 0.05 seconds" in str(error)
    assert (type(error), pauses) == (OutageError, [2])


def test_a_reply_that_breaks_off_is_an_outage_not_a_short_file():
    error, _, _ = get(lambda _: (200, b"period,value\n2021-03,10", {"Content-Length": 99}))
    assert type(error) is OutageError


def test_a_reply_beyond_the_size_cap_is_refused():
    error, _, seen = get(lambda _: (200, b"1" * (2**20 + 1)), max_bytes=2**20)
    assert ("sent more than 1 MB" in str(error), len(seen)) == (True, 1)


def test_a_redirect_is_followed_within_the_host_but_not_for_ever():
    got, _, seen = get(in_turn((302, b"", {"Location": "/b"}), FILE))
    assert (got, [each.path for each in seen]) == (FILE[1], ["/a", "/b"])
    error, _, seen = get(lambda _: (302, b"", {"Location": "/a"}))
    assert ("redirects" in str(error), len(seen)) == (True, 4)


def test_a_redirect_keeps_the_login(monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("default login other password other")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with serving(in_turn((302, b"moved", {"Location": "/b"}), FILE)) as (url, seen):
        got = Transport().file(url, by_hand="", login=Login.basic("a", "secret"))
    assert (got, [e.headers["Authorization"] for e in seen]) == (
        FILE[1],
        ["Basic YTpzZWNyZXQ="] * 2,
    )


def test_a_redirect_to_another_server_is_not_followed():
    with serving(lambda _: FILE) as (elsewhere, reached):
        error, _, _ = get(lambda _: (302, b"", {"Location": f"{elsewhere}/a"}))
    assert ("redirects elsewhere" in str(error), reached) == (True, [])


@pytest.mark.parametrize("text", ["key-123", "://key-123", "http://", "http://[key-123"])
def test_a_variable_that_is_no_address_is_named_but_not_repeated(text):
    with pytest.raises(InputError, match=r"^HEATPRICE_THE_URL is not an address") as raised:
        FetchRequest("the", None, (), 2020, None, None, {"URL": text}, Transport()).address()
    assert "key-123" not in str(raised.value)
