from hypothesis import given
from hypothesis import strategies as st

from drumbeam.models.io.terminal import printable


def test_names_stay_readable():
    assert printable("太鼓\u3000می\u200cخواهم [1].mp3") == "太鼓\u3000می\u200cخواهم [1].mp3"
    assert printable("a\x1b[2J\n\u202ecaf\udce9") == r"a\x1b[2J\n\u202ecaf\xe9"


@given(st.text(st.characters(max_codepoint=0xE000, categories=["Cc", "Cs", "Zl", "L"])))
def test_any_text_becomes_one_encodable_line(text):
    line = printable(text)
    assert line.encode().decode().isprintable()
