from tests.support.command import write_profile


def test_the_desk_orders_amends_cancels_and_fills_at_an_outside_acceptor(fixdesk, jspurefix_port):
    write_profile(jspurefix_port)
    lines = ["buy 5 XYZ @ 99 as A", "amend A qty 7 price 98", "cancel A"]
    run = fixdesk("send", "uat", *lines, "sell 10 XYZ mkt as B", "wait B filled", "--json")
    assert run.code == 0, run.err
    amended, filled = run.json["orders"]
    assert (amended["status"], amended["quantity"], amended["price"]) == ("canceled", "7", "98")
    assert [float(fill["price"]) for fill in filled["fills"]] == [100.25, 100.5]
    assert (run.json["positions"], run.json["findings"]) == ({"XYZ": "-10"}, [])
