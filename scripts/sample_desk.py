"""The sample's inputs for iwf, shares and screen."""

from collections.abc import Sequence

from sample_market import QUARTERS, REAL, TECH, Market

CANDIDATES = """\
ticker,market_cap,iwf,value_traded,min_monthly_volume,domicile,exchange,security_type,earnings_quarter,earnings_year,ffo_quarter,ffo_year,ipo_date,files_10k,us_plurality
BIGCX,31bn,0.92,64bn,40m,US,NYSE,common,210m,790m,,,2019-05-10,yes,yes
LOSSX,26bn,0.81,90bn,75m,US,Nasdaq,common,35m,-120m,,,2021-09-15,yes,yes
ISLEX,12bn,0.97,19bn,18m,Bermuda,NYSE,common,150m,610m,,,2006-03-22,yes,yes
RENTX,4.1bn,0.99,6bn,9m,US,NYSE,REIT,-4m,-9m,61m,240m,2014-11-04,yes,yes
THINX,2.3bn,0.64,,,US,Nasdaq,common,12m,41m,,,2025-04-17,yes,yes
"""


def write_desk(market: Market) -> None:
    a, b, c, d, e, f = market.in_sector(TECH, "OEX", "SPX")[len(REAL) :][:6]
    voting, other = [each for each in market.stocks if "Class" in each.name]
    holders: list[Sequence[object]] = [
        [
            "ticker",
            "company",
            "holder",
            "kind",
            "percent",
            "outstanding",
            "price",
            "country",
            "five_percent_data",
            "foreign_limit",
        ]
    ]
    for stock, holder, kind, stake, *rest in (
        (a, "Board and officers", "officers_directors", 3, "", "", ""),
        (a, "Index funds", "mutual_fund", 12, "", "", ""),
        (b, "Board and officers", "officers_directors", 7, "", "", ""),
        (c, "Board and officers", "officers_directors", 3, "", "", ""),
        (c, "Buyout fund", "private_equity", 20, "", "", ""),
        (c, "Staff share plan", "esop", 4, "", "", ""),
        (d, "Founding family trust", "family_trust", 8, "Canada", "no", ""),
        (e, "State holding company", "government", 15, "", "", "49%"),
        (voting, "Founders", "individual", 12, "", "", ""),
        (other, "Pension funds", "pension_fund", 9, "", "", ""),
    ):
        price, shares = market.quoted(stock, QUARTERS[4])
        holders.append(
            [
                stock.ticker,
                stock.company,
                holder,
                kind,
                f"{stake}%",
                f"{shares:.0f}",
                price,
                *rest,
            ]
        )
    market.write("holders.csv", holders)
    changes: list[Sequence[object]] = [
        [
            "date",
            "ticker",
            "parent",
            "reason",
            "old_shares",
            "new_shares",
            "old_iwf",
            "new_iwf",
            "price",
        ]
    ]
    for day, stock, reason, factor, iwf in (
        ("2025-07-15", a, "buyback", 0.98, 0),
        ("2025-07-22", b, "public_offering", 1.08, 0),
        ("2025-08-05", c, "acquisition", 1.03, 0),
        ("2025-08-12", f, "private_placement", 1.1, round(f.iwf - 0.09, 2)),
        ("2025-08-20", market.in_sector(TECH, "SPX")[8], "review", 0, 0.66),
        ("2025-09-16", d, "public_offering", 1.06, 0),
    ):
        counts = (f"{stock.shares:.0f}", f"{stock.shares * factor:.0f}") if factor else ("", "")
        changes.append(
            [
                day,
                stock.ticker,
                stock.parent,
                reason,
                *counts,
                *((stock.iwf, iwf) if iwf else ("", "")),
                market.quoted(stock, QUARTERS[4])[0],
            ]
        )
    market.write("share-changes.csv", changes)
    market.write("candidates.csv", (line.split(",") for line in CANDIDATES.splitlines()))
