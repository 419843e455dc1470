"""What an operator types to get a first bill."""

import subprocess

NAME, ADDRESS, SUPPLY_POINT = "見本 花子", "hanako@example.com", "0400000000000000000001"
NUMBER = "202602-000001"
CONTRACTS = f"""contract_id,customer_id,name,email,address,supply_point,plan,start,reading_day,amperes,nanaco
K1,C1,{NAME},{ADDRESS},東京都見本区1-1,{SUPPLY_POINT},nanaco-eco-b,2026-01-10,10,30,7600000000000001
"""
USAGE = f"supply_point,start,end,kwh\n{SUPPLY_POINT},2026-01-10,2026-02-10,260\n"


def shell(command, environment, folder, status=0):
    """Both of the command's streams, once it has ended with that status."""
    result = subprocess.run(
        command, shell=True, env=environment, cwd=folder, capture_output=True, text=True, timeout=600
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def billing_commands(folder):
    """Writes the files into the folder, and returns the commands that bill them."""
    (folder / "contracts.csv").write_text(CONTRACTS)
    (folder / "usage.csv").write_text(USAGE)
    return [
        "set_issuer --name 見本電力株式会社 --registration-number T7000012050002",
        "import_contracts contracts.csv",
        "import_usage usage.csv",
        "bill --month 2026-02",
    ]


def bill_one_customer(environment, folder):
    return shell(" && ".join(f"meisai {each}" for each in billing_commands(folder)), environment, folder)
