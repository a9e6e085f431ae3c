"""`orders --csv`, and `--fills`."""

import csv

from tests.support.command import write_profile


def test_the_export_has_each_orders_terms_and_each_fill_that_stands(fixdesk, venue):
    def trade(order):
        venue.report(order, "150=F 39=1 17=X1 32=1 31=10 14=1 12=0.25 13=3")
        venue.report(order, "150=F 39=1 17=X2 32=2 31=10.5 14=3")
        venue.report(order, "150=H 39=1 19=X2 14=1 151=8")
        venue.report(order, "150=F 39=1 17==X3 32=3 31=11 14=6 60=20990101-10:00:00.500")

    venue.on["D"] = trade
    write_profile(venue.port)
    assert fixdesk("send", "uat", "buy 9 XYZ stop 10 @ 11 gtc account A1").code == 0
    (order,) = csv.DictReader(fixdesk("orders", "uat", "--csv").out.splitlines())
    terms = [order[column] for column in ("account", "type", "stop", "tif")]
    assert terms == ["A1", "stop_limit", "10", "gtc"] and order["time"].endswith("+00:00")
    run = fixdesk("orders", "uat", "--fills", "--csv")
    header, *fills = csv.reader(run.out.splitlines())
    assert ",".join(header) == (
        "time,account,symbol,side,quantity,price,fee,exec_id,order_id,cl_ord_id"
    )
    assert [row[4:8] for row in fills] == [
        ["1", "10", "0.25", "X1"],
        ["3", "11", "", "'=X3"],
        ["2", "", "", ""],
    ]
    assert fills[1][:4] == ["2099-01-01T10:00:00+00:00", "A1", "XYZ", "buy"]
    assert "warning" in run.err
    assert len(fixdesk("orders", "uat", "--fills", "--json").json["fills"]) == 3
    assert "X1" in fixdesk("orders", "uat", "--fills").out
