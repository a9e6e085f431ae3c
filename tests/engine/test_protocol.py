from fixdesk.engine.protocol import Progress


def test_parts_keep_the_market_data_in_order_and_tell_other_news_once():
    whole = Progress(7, "logged on", 2, 9, (b"a", b"b", b"c"), {1: 7}, [(7,)])
    parts = [(part.market_data, part.done, part.written) for part in whole.in_parts(2)]
    assert parts == [((b"a", b"b"), {1: 7}, [(7,)]), ((b"c",), {}, [])]
