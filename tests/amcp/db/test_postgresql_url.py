from urllib.parse import parse_qsl, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amcp.db.postgresql_url import parse_url
from amcp.errors import UsageError


def servers(url):
    return [dict(parse_qsl(urlsplit(each).query)) for each in parse_url(url).urls]


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgresql://", [{}]),
        (
            "postgres://u:a%2Fb@h:1/d",
            [{"host": "h", "port": "1", "dbname": "d", "user": "u", "password": "a/b"}],
        ),
        ("postgresql://u:a?b#c+d@e@h", [{"host": "h", "user": "u", "password": "a?b#c+d@e"}]),
        ("postgresql://h/d?port=2&dbname=e", [{"host": "h", "port": "2", "dbname": "e"}]),
        ("postgresql://h?user=me@there&password=a+b", [{"host": "h", "user": "me@there", "password": "a+b"}]),
        ("postgresql://%2Frun%2Fpg/d", [{"host": "/run/pg", "dbname": "d"}]),
        (
            "postgresql://a:1,[::1],c:3",
            [{"host": "a", "port": "1"}, {"host": "[::1]"}, {"host": "c", "port": "3"}],
        ),
        ("postgresql://?hostaddr=::1&ssl=true", [{"host": "[::1]", "sslmode": "require"}]),
        ("postgresql://h?channel_binding=prefer&gssencmode=disable&client_encoding=utf8", [{"host": "h"}]),
    ],
)
def test_a_url_means_what_it_does_to_libpq(url, expected):
    assert servers(url) == expected
    assert parse_url(url).session_settings == {}


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("channel_binding=require", "channel_binding.*disable or prefer"),
        ("gssencmode=require", "gssencmode"),
        ("require_auth=scram-sha-256", "require_auth.*leave it out"),
        ("sslrootcert=system", "name a file"),
        ("hostaddr=127.0.0.1", "only one"),
        ("connect_timeout=soon", "connect_timeout.*whole number"),
        ("keepalives_count=200", "at most 127"),
        ("target_session_attrs=main", "one of any"),
        ("port=70000", "must be a URL"),
        ("port=1,2", "must be a URL"),
        ("password=a&b", "%26"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(query, said):
    with pytest.raises(UsageError, match=said):
        parse_url(f"postgresql://h/d?{query}")


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(st.sampled_from([*"/?#@:&=,[]%+ ", "12", "Hush"]), max_size=7).map("".join))
def test_no_part_of_a_password_is_shown_however_it_is_written(password):
    try:
        target = parse_url(f"postgresql://ann:{password}@db.example:5432/amcp")
    except UsageError as error:
        assert "Hush" not in str(error) and "12" not in str(error)
    else:
        assert target.description == "postgresql://db.example:5432/amcp"
        assert not target.session_settings and "Hush" not in repr(target)
