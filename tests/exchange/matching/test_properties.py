from hypothesis import given, settings
from hypothesis import strategies as st

from fixdesk.errors import InputError
from fixdesk.exchange.matching.order import State
from fixdesk.lines.commands import ListKind, Side
from tests.exchange.floor import Floor

sizes = st.integers(1, 12)
prices = st.integers(98, 102)
names = st.sampled_from("ABCD")
pricing = st.one_of(
    st.builds("@ {}".format, prices),
    st.builds("@ {} {}".format, prices, st.sampled_from(["show 1", "ioc", "fok", "min 3", "gtc"])),
    st.builds("stop {} {}".format, prices, st.sampled_from(["", "@ 100", "qts 5"])),
    st.just("mkt"),
)
orders = st.builds("{} {} X {} as {}".format, st.sampled_from(Side), sizes, pricing, names)
lines = st.one_of(
    orders,
    orders.map(str),
    st.builds("{} {} ; {}".format, st.sampled_from(ListKind), orders, orders),
    st.builds("amend {} qty {} price {}".format, names, sizes, prices),
    st.builds("cancel {}".format, names),
    st.sampled_from(["close", "open", "open", "traders on", "clear X"]),
)


@settings(derandomize=True, max_examples=120, deadline=None, database=None)
@given(st.lists(lines, min_size=10, max_size=40))
def test_quantity_is_conserved_and_the_book_is_never_crossed(script):
    floor = Floor("instrument X tick 1")
    book = floor.market.book("X")
    for line in script:
        try:
            floor.run(line)
        except InputError:
            continue
        floor.traders.step()
        bid, ask = book.best(Side.BUY), book.best(Side.SELL)
        assert bid is None or ask is None or bid < ask
        resting = {order for side in Side for _, order in book.orders(side)}
        assert all(order.state is State.WORKING and order.shown > 0 for order in resting)
        waiting = set(floor.market.live_orders()) - resting
        assert all(order.state is State.SUSPENDED or order.terms.stop for order in waiting)

    assert all({order.terms.side for order in trade.orders} == set(Side) for trade in floor.trades)
    for order in floor.ledger.entries:
        traded = sum(trade.quantity for trade in floor.trades if order in trade.orders)
        assert traded == order.filled <= order.terms.quantity
        assert (order.state is State.FILLED) == (order.filled == order.terms.quantity)
        assert not (order.filled and any(rival.filled for rival in order.rivals))
        if order.filled and order.order_list and order.order_list.kind is ListKind.OPO:
            parent = order.order_list.orders[0]
            assert order is parent or parent.state is State.FILLED
