import pytest
import sqlalchemy as sa

from service.access import keys
from service.store.tables import api_keys
from service.support.logs import redacted
from tests.support.inprocess import QUICK, problem

PAGE = "https://dashboard.example"


def bearer(service, scope):
    with service.engine.begin() as db:
        return {"Authorization": f"Bearer {keys.create(db, scope, scope)[1]}"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": PAGE},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:3000"},
    ],
)
def test_with_no_keys_other_hosts_and_pages_are_kept_out(make_service, headers):
    service = make_service()
    for reply in (
        service.get("/", headers=headers),
        service.get("/jobs", headers=headers),
        service.post("/calibrations", json=QUICK, headers=headers),
    ):
        assert problem(reply, 403)["field"] in headers


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "127.0.0.1", "epifit.internal"])
def test_the_services_own_page_is_let_in(make_service, host):
    service = make_service(allowed_hosts="epifit.internal")
    assert (
        service.post("/calibrations", json=QUICK, headers={"Host": host, "Origin": f"http://{host}"}).status_code == 202
    )


def test_once_there_is_a_key_every_route_with_data_needs_one(make_service):
    service = make_service()
    bearer(service, "write")
    for path, operations in service.json("/openapi.json")["paths"].items():
        for method in operations:
            reply = service.request(method, path.format(id="x", name="x"), headers={"Authorization": "Bearer wrong"})
            assert (reply.status_code == 401) != path.startswith("/health/"), (method, path)
    assert service.get("/jobs").headers["WWW-Authenticate"] == "Bearer"
    assert service.get("/").status_code == 200


def test_scopes_and_revocation(service):
    read, write = bearer(service, "read"), bearer(service, "write")
    assert service.get("/jobs", headers=read | {"Host": "epifit.example"}).status_code == 200
    assert problem(service.post("/calibrations", json=QUICK, headers=read), 403)["code"] == "read_only_key"
    assert service.post("/simulations", json={}, headers=read).status_code == 422
    assert service.post("/calibrations", json=QUICK, headers=write).status_code == 202
    with service.engine.begin() as db:
        assert write["Authorization"][14:] not in str(db.execute(sa.select(api_keys)).all())
        keys.revoke(db, "read")
        keys.revoke(db, "write")
    assert [service.get("/jobs", headers=headers).status_code for headers in (read, write, {})] == [401] * 3


def test_public_reading_opens_reads_alone(make_service):
    service = make_service(require_key=True, public_read=True)
    assert (service.get("/jobs").status_code, service.post("/calibrations", json=QUICK).status_code) == (200, 401)


def test_cors_is_for_the_listed_pages(make_service):
    service = make_service(cors_origins=f"{PAGE}/")
    asking = {
        "Origin": PAGE,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,prefer",
    }
    assert service.options("/calibrations", headers=asking).headers["Access-Control-Allow-Origin"] == PAGE
    assert "ETag" in service.get("/models", headers={"Origin": PAGE}).headers["Access-Control-Expose-Headers"]
    problem(service.get("/models", headers={"Origin": "https://other.example"}), 403)


def test_with_no_keys_a_wildcard_lets_pages_read_but_not_write(make_service):
    service, origin = make_service(cors_origins="*"), {"Origin": PAGE}
    assert (
        service.get("/models", headers=origin).status_code,
        service.post("/calibrations", json=QUICK, headers=origin).status_code,
    ) == (200, 403)


def test_no_request_chooses_an_address_or_a_path(make_service, source, tmp_path):
    service, secret = make_service(dpc_source=str(tmp_path / "absent")), tmp_path / "secret.csv"
    secret.write_text("date,cases\n2024-01-01,1\n")
    for name in (source.url, str(secret), secret.as_uri()):
        assert problem(service.post("/calibrations", json={"dataset": name}), 422)["field"] == "dataset"
        problem(service.put("/datasets/mine", content=name), 422)
    assert service.finish(f"/datasets/dpc/refresh?source={source.url}", source=source.url)["status"] == "failed"
    assert source.answers == []
    problem(service.get("/static/%2e%2e/routes.py"), 404)


def test_secrets_are_taken_out_of_logs():
    line = f"redis://:p@ss@cache:6379/0 host=db password=hunter2 {keys.PREFIX}{'x' * 43}"
    assert redacted(line) == "redis://***@cache:6379/0 host=db password=*** ***"


@pytest.mark.parametrize(
    ("limit", "value", "status", "send"),
    [
        ("max_body_bytes", 20, 413, lambda s: s.post("/calibrations", json=QUICK)),
        ("max_upload_bytes", 20, 413, lambda s: s.put("/datasets/x", content=iter([b"date,cases\n"] * 9))),
        ("max_json_depth", 2, 422, lambda s: s.post("/calibrations", json={"options": {"a": [1]}})),
        ("max_parameters", 3, 422, lambda s: s.post("/calibrations", json=QUICK | {"model": "seird"})),
        (
            "max_population_size",
            9,
            422,
            lambda s: s.post("/calibrations", json=QUICK | {"model": "seir_sd", "optimizer": {"population_size": 10}}),
        ),
        ("max_response_rows", 9, 422, lambda s: s.get("/datasets/demo/observations")),
        ("max_queue_depth", 2, 429, lambda s: [s.post("/calibrations", json=QUICK) for _ in range(3)][-1]),
        ("max_requests_per_minute", 2, 429, lambda s: [s.get("/models") for _ in range(3)][-1]),
    ],
)
def test_a_limit_can_be_set_and_names_itself(make_service, limit, value, status, send):
    reply = send(make_service(**{limit: value}))
    assert f"{limit} = {value}" in problem(reply, status)["cause"]
    assert ("Retry-After" in reply.headers) == (status == 429)


@pytest.mark.parametrize("header", ["Forwarded", "X-Forwarded-For", "X-Real-IP", "Via"])
def test_with_no_keys_a_forwarded_request_needs_the_operators_leave(make_service, header):
    statuses = [
        make_service(**settings).get("/jobs", headers={header: "127.0.0.9"}).status_code
        for settings in ({}, {"allow_forwarded": True}, {"require_key": True})
    ]
    assert statuses == [403, 200, 401]
