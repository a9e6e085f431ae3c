from fixdesk.engine.protocol import Progress


def test_parts_keep_messages_in_order_and_answer_tickets_last():
    whole = Progress(8, "logged on", 2, 9, (b"a", b"b", b"c"), {1: 7}, [(5,), (6,), (7,)])
    assert [(x.row, x.written, x.market_data, x.done) for x in whole.in_parts(2)] == [
        (6, [(5,), (6,)], (), {}),
        (7, [(7,)], (), {}),
        (8, [], (b"a", b"b"), {}),
        (8, [], (b"c",), {1: 7}),
    ]
