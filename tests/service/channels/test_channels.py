import logging

import pytest
from typer.testing import CliRunner

from epifit.support.errors import InputError
from service.channels import listing, webhook
from service.channels.message import Event, Undelivered
from service.cli.app import app
from service.settings import load_settings
from service.store.database import now
from tests.support.receivers import SECRET, TOKEN, channels_file


def event(text="North: all is well."):
    return Event("one", "alert.signal", now(), {"text": text, "dataset": "ill"})


def channel(folder, address):
    return listing.listed(channels_file(folder, own=address))["own"]


@pytest.mark.parametrize("status", [301, 302, 307, 308])
@pytest.mark.parametrize("address", ["http://{}/hook", "json://{}/hook?redirect=yes"])
def test_redirects_are_not_followed(receiver, tmp_path, address, status):
    receiver.faults = [status]
    with pytest.raises(Undelivered):
        channel(tmp_path, address.format(receiver.address)).send([event()])
    assert [post.path for post in receiver.posts] == ["/hook"]


@pytest.mark.parametrize("fault", ["silent", "drip"])
def test_a_slow_receiver_is_given_up_on(receiver, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(webhook, "ANSWER_SECONDS", 0.3)
    receiver.faults = [fault]
    with pytest.raises(Undelivered, match="did not answer within"):
        channel(tmp_path, receiver.url).send([event()])


def test_a_name_makes_no_mention_or_link_in_a_chat(receiver, tmp_path):
    name = "<!channel> @everyone [bank](http://127.0.0.1/x)"
    channel(tmp_path, f"mmost://{receiver.address}/{TOKEN}").send([event(name)])
    text = receiver.posts[0].json["text"]
    assert not any(markup in text for markup in ("<!channel", "@everyone", "](", "://"))
    assert name in text.replace("\u200b", "").replace("\\", "")


def test_a_name_is_no_markup_in_html_mail(mailbox, tmp_path):
    channel(tmp_path, f"{mailbox.url}&format=html").send([event("<script>North</script>")])
    html = mailbox.mails[0].get_body(["html"]).get_content()
    assert "<script" not in html and "&lt;script&gt;North" in html


def test_apprise_logs_no_address(receiver, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    receiver.faults = [500]
    with pytest.raises(Undelivered) as refusal:
        channel(tmp_path, f"json://{receiver.address}/{TOKEN}").send([event()])
    assert TOKEN in receiver.posts[0].path and TOKEN not in caplog.text + str(refusal.value)


@pytest.mark.parametrize(
    ("toml", "key"),
    [
        ('[ops]\nurl = "http://127.0.0.1/hidden"', "ops"),
        ('[ops]\nurl = "http://127.0.0.1/hidden"\nsecret = "whsec_hidden!"', "ops.secret"),
        (f'[ops]\nurl = "ftp://127.0.0.1/hidden"\nsecret = "{SECRET}"', "ops.url"),
        (f'[ops]\nurl = "http://me:hidden/x@127.0.0.1/"\nsecret = "{SECRET}"', "ops.url"),
        ('[ops]\nulr = "hidden"', "ops.ulr"),
        ("[ops]\napprise = 5", "ops.apprise"),
        ('[ops]\napprise = "nothing://hidden"', "ops.apprise"),
        ('url = "hidden"', "url"),
        ('["o p"]\napprise = "hidden"', "o p"),
        ('[ops]\nurl = "hidden', ""),
    ],
)
def test_a_mistake_in_the_file_stops_the_start_and_shows_no_value(tmp_path, monkeypatch, toml, key):
    (tmp_path / "channels.toml").write_text(toml)
    monkeypatch.setenv("EPIFIT_CHANNELS", str(tmp_path / "channels.toml"))
    with pytest.raises(InputError) as refusal:
        load_settings()
    assert refusal.value.field == f"EPIFIT_CHANNELS: {key}".removesuffix(": ")
    assert "hidden" not in str(refusal.value)


def test_without_apprise_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"epifit\[notify\]"):
        channel(tmp_path, "mailto://127.0.0.1")


def test_the_command_tries_a_channel(receiver, mailbox, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIFIT_CHANNELS", str(channels_file(tmp_path, ops=receiver.url, team=mailbox.url)))
    receiver.faults = [404]
    refused, taken, mailed = (CliRunner().invoke(app, ["channels", "test", name]) for name in ("ops", "ops", "team"))
    assert (refused.exit_code, taken.exit_code, mailed.exit_code) == (1, 0, 0)
    assert "answered 404" in refused.stderr
    assert receiver.posts[1].verified()["type"] == "channel.test"
    assert "a test of epifit's channel team" in mailbox.mails[0].get_content()
    assert CliRunner().invoke(app, ["channels", "list"]).stdout.split() == ["ops", "webhook", "team", "apprise"]
