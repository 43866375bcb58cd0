"""`rmfs inspect`."""

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.cli.printing import print_notices, reading_table
from rmfs_gpu.warehouse.orders import Orders, positions


def run(call: Call) -> None:
    """Reads the tables as every other command does, and prints what they came to."""
    checks.require(call.has("orders") or call.has("stock"), "give orders=FILE, stock=FILE or both")
    tables = UserTables(call)
    stock = tables.stock(with_rules=True) if call.has("stock") else None
    orders = _orders(call, tables) if call.has("orders") else None
    print_notices(call.notices)
    print(reading_table(call.read))
    if stock is not None and orders is not None:
        unstocked = orders.demand[positions(orders.skus, stock.skus) < 0]
        print(f"Ordered SKUs in no pod: {len(unstocked):,}, on {unstocked.sum():,} of the lines.")


def _orders(call: Call, tables: UserTables) -> Orders:
    """Priorities and due times that cannot be read stop only the commands that use them."""
    earlier = len(call.notices)
    try:
        return tables.orders(most_urgent="highest")
    except InputError as error:
        call.notices[earlier:] = [f"rmfs sequence would refuse the orders: {error}"]
        call["columns"].update(priority="none", due="none")
        return tables.orders()
