import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amcp.policy.model import Command, CommandError
from amcp.policy.running import as_options, execute

AWKWARD = "a  b'c\"d $(echo x) `echo y` $HOME \\ * ; %other% \n#!\udce9"
PLACES = [
    "printf %s %name%",
    'printf %s "%name%"',
    "printf %s '%name%'",
    "printf %s \"$(printf %s '%name%')\"",
    'printf %s "$(printf %s %name%)"',
    'printf %s "`printf %s %name%`"',
    "# it's a comment\nprintf %s %name%",
    ": \\' \"it's\"; printf %s %name%",
    "cat <<END >/dev/null\nit's\nEND\nprintf %s %name%",
    'printf %s "$(cat <<END\n%name%\nEND\n)"',
    'name=%name%\r\nprintf %s "$name"\r\n',
]


def printed(script, value, type="bashScript"):
    done = execute(Command("test", script, type), {"name": value, "other": "wrong"}, [])
    assert (done.exit_code, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("script", PLACES)
def test_a_value_arrives_unchanged_wherever_it_stands(script):
    assert printed(script, AWKWARD) == AWKWARD


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.text("ab '\"`$(){}\\;&|<>*?%\n#!-é", max_size=12), st.sampled_from(PLACES))
def test_any_value_is_data(text, script):
    assert printed(script, f"{text}.") == f"{text}."


@pytest.mark.parametrize(
    "script", ["printf %s %name%", "sh -c 'printf %s \"%name%\"'", "env bash -ec 'printf %s %name%'"]
)
def test_a_command_line_too_even_if_it_starts_a_shell(script):
    assert printed(script, AWKWARD, "command") == AWKWARD


@pytest.mark.parametrize(
    "script", ['eval "printf %s %name%"', 'sh -c "printf %s %name%"', 'echo "printf %s %name%" | sh']
)
def test_a_script_that_parses_text_again_gets_only_plain_values(script):
    assert printed(script, "/plain/name.txt") == "/plain/name.txt"
    with pytest.raises(CommandError, match="syntax"):
        printed(script, AWKWARD)


def test_arithmetic_gets_no_value_with_a_subscript_to_evaluate():
    assert printed("printf %s $((%name% + 1))", "41") == "42"
    with pytest.raises(CommandError, match="syntax"):
        printed("printf %s $((%name% + 1))", "a[$(echo 1)]")


def test_options_are_named_as_archivematica_names_them():
    names = ("fileUUID", "SIPUUID", "SIPDirectory", "outputFilePath")
    assert as_options(dict.fromkeys(names, "v")) == [
        "--file-uuid=v",
        "--sipuuid=v",
        "--sip-directory=v",
        "--output-file-path=v",
    ]
