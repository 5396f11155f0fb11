"""Who may send a form, and from where: the plugin's app, with Airflow's own roles."""

import pytest
from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager
from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient

from heatprice_airflow.web import PREFIX, AddSlash, app
from support.fetching import stored
from support.page import store_fields

VALUE = {"series": "eex.ecarbix", "period": "2021-03", "value": "40,48", "source": "made up"}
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
    fields = store_fields(client.post("/heatprice/values/type", data=VALUE, headers=OWN))

    reply = client.post("/heatprice/values/type", data=fields, headers=headers)

    assert reply.status_code == status
    assert stored(empty, "eex.ecarbix") == ({"2021-03": "40.48"} if status == 303 else {})


def test_a_file_of_some_megabytes_passes_both_steps(client, empty):
    content = b"series,period,value\neex.ecarbix,2021-03,40.48\n" + (b" " * 999 + b"\n") * 2000
    address, file = "/heatprice/values/upload", {"file": ("a.csv", content)}
    fields = store_fields(client.post(address, files=file, headers=OWN))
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
