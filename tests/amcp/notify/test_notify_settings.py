import re

import pytest

from amcp.errors import UsageError
from amcp.notify import templates
from amcp.notify.settings import WebhookSettings
from amcp.settings import load_settings
from tests.support import ROOT

HOOK = '[notify.webhooks.a]\non = ["post_store_aip"]\nurl = "http://127.0.0.1/hush"\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[notify]\nwebhook = "htp://hush"', "must start with http"),
        ("[notify]\nsmtp_password = 4711", "in quotes"),
        ('[notify]\nwebhooks = "http://hush"', "must be a table"),
        ('[notify.webhooks]\na = "http://hush"', "must be a table"),
        ('[notify.webhooks.a]\nurl = "http://u:hush/x@h/"', "valid host"),
        ('[notify.webhooks.a]\nurl = "http://<deposit_name>/"', "no placeholder"),
        ('[notify.webhooks.a]\nurl = "http://h/<package_uuid>"', '"failed" does not have'),
        (HOOK + 'headers = "Authorization: hush"', "must be a table"),
        (HOOK + "headers = {Key = 4711}", "in quotes"),
        (HOOK + 'headers = {"Key: hush" = ""}', "one word"),
        (HOOK + 'headers = {Key = "hush\\nOther: 1"}', "one line"),
        (HOOK + 'header = {Key = "hush"}', 'did you mean "headers"'),
        (HOOK + "body = '{\"hush\": <package_name>}'", "outside quotes"),
        (HOOK + "body = '<hush <package_name>/>'", "inside a tag"),
        (HOOK + "body = '<package_uid>'", 'did you mean "package_uuid"'),
        (HOOK + "body = '<source_id>'", "no placeholder"),
        (HOOK + "body = '<package_name>'\nheaders = {Content-Type = 'text/csv'}", "needs a Content-Type"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_without_the_secret(tmp_path, text, said):
    (tmp_path / "amcp.toml").write_text(text)
    with pytest.raises(UsageError, match=rf"amcp.toml, line \d: .*{said}") as refused:
        load_settings(tmp_path)
    assert not re.search("hush|4711", str(refused.value).removeprefix(str(tmp_path)))


def test_the_manuals_example_loads_and_the_page_is_complete(tmp_path):
    page = (ROOT / "docs/notifications.md").read_text()
    example = re.search(r"```toml\n(.*?)```", page, re.S)[1]
    (tmp_path / "amcp.toml").write_text(example + HOOK + "enabled = false")
    settings = load_settings(tmp_path)
    assert settings.notify.channels_for("aip_stored") == ["webhooks.catalogue"]
    assert settings.notify.channels_for("waiting") == ["email_to"]
    assert "TOKEN" not in repr(settings)
    assert {*WebhookSettings.model_fields, *templates._KEYS} <= set(re.findall(r"\w+", page))
