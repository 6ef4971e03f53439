import logging

import httpx
import pytest
from apprise.plugins.discord import NotifyDiscord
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
        channel(tmp_path, address.format(receiver.address)).send([event()], set())
    assert [post.path for post in receiver.posts] == ["/hook"]


@pytest.mark.parametrize("fault", ["silent", "drip"])
def test_a_slow_receiver_is_given_up_on(receiver, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(webhook, "ANSWER_SECONDS", 0.3)
    receiver.faults = [fault]
    with pytest.raises(Undelivered, match="did not answer within"):
        channel(tmp_path, receiver.url).send([event()], set())


def test_a_name_makes_no_mention_or_link_in_a_chat(receiver, tmp_path):
    name = "<!channel> @everyone [bank](http://127.0.0.1/x)"
    channel(tmp_path, f"mmost://{receiver.address}/{TOKEN}").send([event(name)], set())
    text = receiver.posts[0].json["text"]
    assert not any(markup in text for markup in ("<!channel", "@everyone", "](", "://"))
    assert name in text.replace("\u200b", "").replace("\\", "")


def test_a_name_is_no_markup_in_html_mail(mailbox, tmp_path):
    channel(tmp_path, f"{mailbox.url}&format=html").send([event("<script>North</script>")], set())
    html = mailbox.mails[0].get_body(["html"]).get_content()
    assert "<script" not in html and "&lt;script&gt;North" in html


def test_apprise_logs_no_address(receiver, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    receiver.faults = [500]
    with pytest.raises(Undelivered) as refusal:
        channel(tmp_path, f"json://{receiver.address}/{TOKEN}").send([event()], set())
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


def test_a_short_secret_is_warned_of(make_service, receiver, tmp_path, monkeypatch, caplog):
    (path := tmp_path / "channels.toml").write_text(f'[ops]\nurl = "{receiver.url}"\nsecret = "whsec_c2hvcnQ="')
    make_service(channels=path)
    monkeypatch.setenv("EPIFIT_CHANNELS", str(path))
    for said in (caplog.text, CliRunner().invoke(app, ["channels", "list"]).stderr):
        assert "ops: Its secret has 5 bytes" in said and "c2hvcnQ" not in said
    assert listing.cautions_about({"own": webhook.Webhook(httpx.URL(receiver.url), bytes(24))}) == []


def test_a_digest_is_split_to_fit_discord_and_only_a_refused_part_is_sent_again(receiver, tmp_path, monkeypatch):
    monkeypatch.setattr(NotifyDiscord, "notify_url", f"http://{receiver.address}")
    events = [event(f"County {number}: " + "its cases were unusually high. " * 7) for number in range(30)]
    discord, receipts = channel(tmp_path, f"discord://{'1' * 24}/{'t' * 64}"), set()
    receiver.faults = [200, 500]
    with pytest.raises(Undelivered, match="Some recipients or parts"):
        discord.send(events, receipts)
    discord.send(events, receipts)
    first, refused, *others, again = (post.json["content"] for post in receiver.posts)
    assert again == refused and max(map(len, [first, again, *others])) <= 2000
    arrived = " ".join([first, again, *others])
    assert [arrived.count(f"County {number}:") for number in range(30)] == [1] * 30


@pytest.mark.parametrize("others", [",closed@example.org,b@example.org", "&cc=closed@example.org&bcc=b@example.org"])
def test_a_closed_mailbox_makes_nobody_else_get_the_mail_again(mailbox, tmp_path, others):
    team, receipts = channel(tmp_path, mailbox.url + others), set()
    mailbox.closed.add("closed@example.org")
    for _ in range(3):
        with pytest.raises(Undelivered, match="Some recipients"):
            team.send([event()], receipts)
    assert sorted(mailbox.recipients) == ["b@example.org", "team@example.org"]
    mailbox.closed.clear()
    team.send([event()], receipts)
    assert mailbox.recipients[2:] == ["closed@example.org"]
