import pytest

from kstar_stream.sources import redact
from kstar_stream.sources._secrets import is_secret_name

SECRET = "password passwd pwd sslpassword pass client_secret access_token X-Api-Key apikey "
SECRET += "credentials auth Authorization sig X-Amz-Signature sessionid jwt Cookie sid appid"
ORDINARY = "author passengers keywords design assignee signal target_session_attrs side host"


def test_names():
    assert [name for name in SECRET.split() if not is_secret_name(name)] == []
    assert [name for name in ORDINARY.split() if is_secret_name(name)] == []


@pytest.mark.parametrize(
    ("setting", "secret"),
    [
        ("postgresql://me:p%40ss@host/db", "p@ss"),
        ("postgresql://me:p@s/s@host/db", "p@s/s"),
        ("http://host/{vertex}?a=1&jwt=a.b.c&b=2", "a.b.c"),
        ("--url=http://host/?token=hunter2", "hunter2"),
        ("host=h password=hunter2 dbname=d", "hunter2"),
        ("host=h password='two words' dbname=d", "two words"),
        ("Server=h;PWD={a;b}}c};Database=d", "a;b}c"),
        ("mssql+pyodbc:///?odbc_connect=Server%3Dh%3BPWD%3Dhunter2%3BDatabase%3Dd", "hunter2"),
    ],
)
def test_secrets_are_found_in_each_kind_of_setting(setting, secret):
    assert redact(f"refused: {secret} (403)", found_in=[setting]) == "refused: *** (403)"


def test_what_is_no_secret_stays():
    url = "http://host/?key={vertex}&author=Ada"
    assert redact(f"vertex Ada at {url}", found_in=[url]) == f"vertex Ada at {url}"
    assert redact("the edge e", ["e"]) == "the edge ***"


def test_other_spellings_and_unknown_passwords_are_hidden():
    assert redact("a%2Fb and 'a\\nb'", ["a/b", "a\nb"]) == "*** and '***'"
    assert redact("at mysql://me:unknown@host") == "at mysql://me:***@host"
    assert redact("abc a", "abc") == "*** a"
