import pytest

from amcp.errors import UsageError
from amcp.formats.problems import Problems, Refusal
from amcp.formats.text import decode
from amcp.script import Limits
from amcp.settings import load_settings
from tests.support.inputs_samples import said


def table(title):
    return f"filename,dc.title\r\nobjects/pier.txt,{title}\r\n"


@pytest.mark.parametrize(
    ("page", "name", "title"),
    [
        ("cp1251", "Windows-1251", "Северный пирс на рассвете"),
        ("koi8-r", "KOI8-R", "Северный пирс на рассвете"),
        ("cp866", "CP866", "Северный пирс на рассвете"),
        ("cp1253", "Windows-1253", "Βόρεια προβλήτα την αυγή"),
        ("cp1256", "Windows-1256", "الرصيف الشمالي عند الفجر"),
        ("cp1255", "Windows-1255", "המזח הצפוני עם עלות השחר"),
        ("cp1250", "Windows-1250", "Příliš žluťoučký kůň"),
        ("iso8859-2", "ISO-8859-2", "Zażółć gęślą jaźń"),
        ("shift_jis", "Shift_JIS", "北の桟橋の夜明け"),
        ("gbk", "GB18030", "北码头的黎明"),
        ("big5", "Big5", "北碼頭的黎明"),
        ("euc_kr", "EUC-KR", "북쪽 부두의 새벽"),
        ("mac-roman", "Mac-Roman", "Café Fête"),
        ("cp1252", "Windows-1252", "Müller; Ærø; São João; señor; Fête"),
        ("cp1252", "Windows-1252", "Noël Ærø"),
        ("cp1252", "Windows-1252", "São João ¶ 3"),
        ("cp1252", "Windows-1252", "3½in disk; 5‰"),
        ("cp1252", "Windows-1252", "GRÖßE"),
        ("cp1252", "Windows-1252", "John’s £5 – “note”"),
    ],
)
def test_a_code_page_is_detected_named_and_decoded(page, name, title):
    problems = Problems()
    assert decode(table(title).encode(page), "a.csv", Limits(), problems) == table(title)
    assert f"line 2: is not UTF-8, so {name} was assumed" in said(problems.warnings)


@pytest.mark.parametrize(
    ("page", "title"),
    [
        ("cp1251", "Пирс"),
        ("cp1254", "Kuzey iskelesi şafakta"),
        ("cp1250", "Poznań"),
        ("cp1250", "Čapek"),
        ("cp850", "Café"),
    ],
)
def test_one_in_doubt_is_refused_unless_the_site_names_it(page, title):
    content, problems = table(title).encode(page), Problems()
    with pytest.raises(Refusal, match=r"line 2: is not UTF-8, and it could be .* the setting code_page"):
        decode(content, "a.csv", Limits(), problems)
    assert (decode(content, "a.csv", Limits(), problems, page), list(problems)) == (table(title), [])
    assert decode(table(title).encode(), "a.csv", Limits(), problems, page) == table(title)


def test_rows_in_utf8_stay_so_among_rows_in_a_code_page():
    content = "a,Северный пирс на рассвете\n".encode("cp1251") + "b,Fête\n".encode()
    assert decode(content, "a.csv", Limits(), Problems()) == "a,Северный пирс на рассвете\nb,Fête\n"


def test_the_setting_takes_any_spelling_of_a_code_page_and_nothing_else(tmp_path):
    assert load_settings(tmp_path, code_page="Windows-1251").code_page == "cp1251"
    for wrong in ("cyrillicish", "utf-16", "hex"):
        with pytest.raises(UsageError, match="is not a code page"):
            load_settings(tmp_path, code_page=wrong)
