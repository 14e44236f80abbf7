"""The printable table."""

from mls_cvx import Table


def test_an_empty_note_is_an_empty_cell_but_an_empty_symbol_is_spelt_out():
    table = Table([{"symbol": "", "note": ""}, {"symbol": "a", "note": "=1"}, {"symbol": "b"}])
    assert table.to_csv() == 'symbol,note\r\n"\'""""",\r\na,\'=1\r\nb,\r\n'


def test_numbers_stand_to_the_right_and_blank_columns_are_hidden():
    table = Table([{"w": "語", "p": 0.5, "note": ""}, {"w": "a\n", "p": 10}], "Title", {"p": ".2f"})
    assert repr(table).splitlines() == ["Title", "w       p", "語   0.50", "a\\n    10"]
