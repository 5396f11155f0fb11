"""Who may send a form, and from where: the plugin's app, with Airflow's own roles."""

from urllib.parse import parse_qs, urlsplit

import pytest
from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager
from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient

from heatprice_airflow.web import PREFIX, AddSlash, app
from support.fetching import stored
from support.page import decision_fields, store_fields, text_of
from support.small import APRIL, TARIFF, run_path

VALUE = {"series": "eex.ecarbix", "period": "2021-03", "value": "40,48", "source": "a test"}
OWN = {"Sec-Fetch-Site": "same-origin"}


@pytest.fixture
def client(empty, monkeypatch):
    """The header `Who` stands for the token, which test_browser.py has Airflow check."""

    async def get_user(request, *_):
        name, _, role = request.headers["Who"].partition(":")
        if not name:
            raise HTTPException(401)
        return SimpleAuthManagerUser(username=name, role=role)

    monkeypatch.setenv("HEATPRICE_HOME", str(empty.path))
    monkeypatch.setattr("airflow.api_fastapi.app.get_auth_manager", SimpleAuthManager)
    monkeypatch.setattr("airflow.api_fastapi.core_api.security.get_user", get_user)
    airflow = FastAPI()
    airflow.mount(PREFIX, app)
    airflow.add_middleware(AddSlash)
    return TestClient(airflow, headers={"Who": "kasse:user"}, follow_redirects=False)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (OWN, 303),
        ({"Origin": "http://testserver"}, 303),
        (OWN | {"Who": ""}, 401),
        (OWN | {"Who": "gast:viewer"}, 403),
        (OWN | {"Who": "Anonymous:admin"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Origin": "http://testserver"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://testserver.example.org"}, 403),
        ({"Origin": "null"}, 403),
        ({}, 403),
    ],
)
def test_only_an_editor_on_the_page_itself_stores(client, empty, monkeypatch, headers, status):
    if "Anonymous" in headers.get("Who", ""):
        monkeypatch.setenv("AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS", "true")
    fields = store_fields(client.get("/heatprice/values/type", params=VALUE | {"preview": 1}))

    reply = client.post("/heatprice/values/type", data=fields, headers=headers)

    assert reply.status_code == status
    assert stored(empty, "eex.ecarbix") == ({"2021-03": "40.48"} if status == 303 else {})


def test_a_login_leads_back_to_the_query_or_to_the_form_that_was_sent(client):
    address = "/heatprice/values/type?series=eex.ecarbix&value=40%2C48"
    lost = {"Who": "", "Accept": "text/html", "Referer": f"http://testserver{address}"}
    for reply in (client.get(address, headers=lost), client.post(address[:22], headers=lost)):
        assert parse_qs(urlsplit(reply.headers["Location"]).query) == {"next": [address]}


class ByTariff(SimpleAuthManager):
    """As FAB's roles can: everybody reads `north`, only `kasse` edits it, nobody sees `south`."""

    def is_authorized_dag(self, *, method, user, details, **more):
        if details.id == "heatprice_price_south":
            return False
        if details.id == "heatprice_price_north":
            return method == "GET" or user.get_name() == "kasse"
        return super().is_authorized_dag(method=method, user=user, details=details, **more)


def test_each_tariff_follows_the_rights_to_its_dag(client, empty, monkeypatch):
    monkeypatch.setattr("airflow.api_fastapi.app.get_auth_manager", ByTariff)
    for tariff in ("north", "south"):
        empty.write(f"tariffs/{tariff}.toml", TARIFF)
    empty.load("eex.ecarbix,2023-01,80,,,final")
    empty.ok("run")
    north, south = (run_path(empty, APRIL, each)[5:] for each in ("north", "south"))

    listed = text_of(client.get("/heatprice/tariffs/"))

    assert ("north" in listed, "south" in listed) == (True, False)
    assert client.get(f"/heatprice/runs/{south}").status_code == 404
    fields = decision_fields(client.get(f"/heatprice/runs/{north}")) | {"verdict": "approve"}
    for who, status in (("gast:viewer", 403), ("other:user", 403), ("kasse:user", 303)):
        assert not empty.state().records.of("north").approvals
        address, headers = f"/heatprice/decide/?run={north}", OWN | {"Who": who}
        assert client.post(address, data=fields, headers=headers).status_code == status
    [approval] = empty.state().records.of("north").approvals
    assert (str(approval.on), approval.account) == (APRIL, "airflow:kasse")


def test_a_file_of_some_megabytes_passes_both_steps(client, empty):
    content = b"series,period,value\neex.ecarbix,2021-03,40.48\n" + (b" " * 999 + b"\n") * 2000
    address, file = "/heatprice/values/upload", {"file": ("a.csv", content)}
    fields = store_fields(client.post(address, files=file, headers=OWN, follow_redirects=True))
    parts = {name: (None, value) for name, value in fields.items()}
    assert client.post(address, files=parts, headers=OWN).status_code == 303
    assert stored(empty, "eex.ecarbix") == {"2021-03": "40.48"}


def test_a_body_that_is_too_long_or_of_unknown_length_is_refused(client, empty):
    before, address = empty.files(), "/heatprice/values/upload"
    large = client.post(address, files={"file": ("a.csv", b"1" * 2**24)}, headers=OWN)
    assert (large.status_code, "larger than 10 MB" in large.text) == (413, True)
    assert client.post(address, content=iter([b"a=1"]), headers=OWN).status_code == 411
    assert empty.files() == before


def test_the_address_without_a_slash_leads_to_the_page(client):
    assert "<h1>Today</h1>" in client.get("/heatprice", follow_redirects=True).text
