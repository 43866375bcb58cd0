"""Which column of a table is which."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.tables.source import Part

# Compared without case, spaces or punctuation. A later group counts only if no earlier one matches.
_NAMES = {
    "order_id": (
        "orderid",
        "orderno ordernumber ordernr ordernum order invoiceno invoice invoiceid invoicenumber",
        "transactionid transaction basketid basket receiptid",
    ),
    "sku": (
        "sku",
        "skuid skucode skuno stockcode itemid itemno itemnumber itemcode productid productcode "
        "productno articleid articleno articlenumber partno partnumber materialnumber",
        "item product article material",
    ),
    "quantity": ("quantity", "qty units orderqty orderquantity quantityordered pieces onhand"),
    "time": (
        "time ordertime",
        "timestamp datetime orderdate invoicedate createdat orderedat date",
    ),
    "priority": ("priority", "orderpriority prio urgency urgent isurgent"),
    "due": ("due", "duedate duetime dueat dueby deadline cutoff cutofftime shipby shipbydate"),
    "station": ("station", "stationid stationno workstation pickstation"),
    "pod": ("pod", "podid podno rack rackid shelf shelfid"),
    "slot": ("slot", "slotid slotno bin binid"),
    "slots": ("slots", "slotcount numberofslots"),
    "units_per_slot": ("unitsperslot", "unitsperbin slotcapacity bincapacity"),
    "unit_weight": ("unitweight", "unitweightkg weight weightkg gewicht poids peso"),
    "id": ("id", "locationid location name"),
    "robot": ("id robot", "robotid robotno name"),
    "size": ("size", "skusize slotsize unitsize sizeclass"),
    "pinned": ("pinned", "pin ispinned locked fixed frozen"),
    "group": ("group", "skugroup productgroup storagegroup", "category productcategory"),
    "kind": ("kind", "type"),
    "x": ("x", "xm xmetres xmeters"),
    "y": ("y", "ym ymetres ymeters"),
    "aisle": ("aisle", "aisleid aisleno"),
    "location": ("location", "locationid"),
}
# Of SAP, Shopify, WooCommerce, Odoo, Dynamics and NetSuite, and in German, French and Spanish. They
# count only if no name above does. An export may have several, and the first here then wins.
_FURTHER_NAMES = {
    "order_id": (
        "salesdocument salesdoc vbeln salesorder salesordernumber salesorderid salesid "
        "orderreference orderref ordername documentnumber documentno tranid "
        "verkaufsbeleg auftragsnummer auftragsnr auftrag bestellnummer bestellnr bestellung "
        "belegnummer belegnr rechnungsnummer rechnungsnr "
        "numerodecommande numerocommande numcommande nodecommande ndecommande nocommande ncommande "
        "idcommande referencecommande commande numerodefacture nfacture facture "
        "numerodepedido numeropedido numpedido nodepedido ndepedido nopedido npedido idpedido "
        "pedido numerodefactura factura lieferschein lieferung delivery"
    ),
    "sku": (
        "lineitemsku variantsku itemsku productsku matnr orderlinesproductinternalreference "
        "productinternalreference internalreference defaultcode orderlinesproduct "
        "artikelnummer artikelnr artnr materialnummer produktnummer "
        "codearticle referencearticle refarticle codeproduit referenceproduit "
        "codigoarticulo codigodearticulo codigoproducto codigodeproducto"
    ),
    "quantity": (
        "lineitemquantity itemquantity quantityrefund orderlinesquantity productuomqty orderedqty "
        "qtyordered salesqty kwmeng lfimg deliveryquantity pcs "
        "menge auftragsmenge bestellmenge liefermenge anzahl stuckzahl stuck "
        "quantite quantitecommandee qte cantidad unidades"
    ),
    "time": (
        "datecreated createdon createddate createddatetime createddateandtime creationdate "
        "dateorder documentdate erdat audat trandate transactiondate postingdate "
        "auftragsdatum bestelldatum belegdatum rechnungsdatum angelegtam datum "
        "datedecommande datecommande fechadepedido fechadelpedido fechapedido fecha"
    ),
    "priority": (
        "deliverypriority lprio prioritat prioritaet lieferprioritat dringlichkeit priorite "
        "urgence prioridad urgencia priorita prioriteit"
    ),
    "pod": "regal regalnummer regalnr etagere rayonnage estanteria estante",
    "slot": (
        "fach fachnummer fachnr casier alveole hueco casillero compartment position "
        "storagebin binlocation bincode binnumber lgpla lagerplatz"
    ),
    "location": "locationcode wmslocationid emplacement ubicacion",
}
_VAGUE_SKU_NAMES = (
    "artikel produkt produit articulo producto referencia reference skus items products articles"
)
_ON_HAND_NAMES = (  # a quantity only in a table that is no order log
    "quantityonhand qtyonhand onhandquantity availablestock totalstock verme gesme bestand "
    "existencias"
)
# A name that is too general, unless the header has another that shows which system wrote it.
_BESIDE: dict[str, dict[str, tuple[str, ...]]] = {
    "order_id": {"name": ("lineitemsku",)},
    "sku": {
        "no": ("documentno",),
        "material": ("salesdocument", "salesdoc", "delivery", "verkaufsbeleg", "lieferung"),
    },
}
# A header with one of these words may have the role.
_WORDS = {
    "quantity": "qty quantity units pcs pieces menge anzahl quantite qte cantidad unidades",
    "priority": "priority prio urgency prioritat prioritaet priorite prioridad priorita prioriteit",
    "due": "due deadline cutoff fallig falligkeit echeance vencimiento",
}
# Such a header has the role if its other words are all among these.
_BESIDE_WORDS = (
    "order ordered line item product sku pick picked picking ship shipped shipping shipment "
    "delivery delivered sales sold req requested purchased dispatch level code "
    "liefer auftrags bestell de del livraison commande entrega pedido"
)
_CODE_ROLES = ("order_id", "sku", "pod", "slot", "time", "due")  # may be of several columns
NO_COLUMN = "none"  # as an override: the table has no such column, whatever its header says
MOST_LISTED = 20  # names in one message, which keeps it readable


def normalised(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def words_of(name: str) -> set[str]:
    """Those of `PICK_QTY` or `pickQty`, each `normalised`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", name))
    return set(map(normalised, re.findall(r"[^\W\d_]+", parted)))


def hints_at(name: str, role: str) -> bool:
    """Whether a word of the header means the role, or ends in one that does."""
    return any(word.endswith(tuple(_WORDS[role].split())) for word in words_of(name))


def means(name: str, role: str) -> bool:
    """Whether it `hints_at` the role, and no other word gives it another sense, as `Min` would."""
    own, beside = (words.replace(" ", "|") for words in (_WORDS[role], _BESIDE_WORDS))
    known = rf"({beside})?({own})?"
    return hints_at(name, role) and all(re.fullmatch(known, word) for word in words_of(name))


def spelt_overrides(roles: Sequence[str], given: Mapping[str, object]) -> dict[str, str | None]:
    """The user's header for each role, or None. A list of headers gets commas between."""
    return dict.fromkeys(roles) | {
        role: ",".join(map(str, name)) if isinstance(name, list | tuple) else str(name)
        for role, name in given.items()
        if name is not None
    }


def named(header: Sequence[str], name: str) -> list[int]:
    """The positions in `header` that are spelt as `name`, or else differ only in such details."""
    exact = [at for at, cell in enumerate(header) if cell.strip() == name]
    return exact or [at for at, cell in enumerate(header) if normalised(cell) == normalised(name)]


def candidates(header: Sequence[str], role: str, override: str | None) -> list[int]:
    """The positions in `header` that could be the `role` column, or that `override` names."""
    if override is not None:
        return _combined(header, role, override) or named(header, override)
    names = [normalised(name) for name in header]
    groups = _groups(names, role)
    fallback = _first_of(names, _FURTHER_NAMES.get(role, ""))
    if role == "quantity" and not candidates(header, "order_id", None):
        fallback = fallback or _first_of(names, _ON_HAND_NAMES)
    if role == "time":  # beside a date, a column named "time" is the time of day
        return (groups[1] or fallback) + groups[0]
    for name, signs in _BESIDE.get(role, {}).items():
        if name in names and not groups[0] and any(sign in names for sign in signs):
            return [names.index(name)]
    if role == "sku" and groups[1] and any(names[at] == "material" for at in groups[2]):
        return groups[0] or groups[1] + groups[2]  # beside Material, Item No numbers the lines
    if role == "sku":  # Artikelnummer is surer than Material
        groups = [*groups[:2], fallback, groups[2], _first_of(names, _VAGUE_SKU_NAMES)]
    return next((matches for matches in groups if matches), fallback)


def is_usual(name: str, role: str) -> bool:
    """Whether it is a header that means the role anywhere, and not only in some system's export."""
    return any(_groups([normalised(name)], role))


def _first_of(names: Sequence[str], wanted: str) -> list[int]:
    return [names.index(name) for name in wanted.split() if name in names][:1]


def _combined(header: Sequence[str], role: str, override: str) -> list[int]:
    """The columns of `Style,Colour`, unless one header itself has that comma."""
    whole = [at for at in named(header, override) if "," in header[at]]
    if "," not in override or whole or role not in _CODE_ROLES:
        return []
    parts = [named(header, name.strip()) for name in override.strip("[]").split(",")]
    return [at for (at,) in parts] if all(len(matches) == 1 for matches in parts) else []


def _groups(names: Sequence[str], role: str) -> list[list[int]]:
    """The positions of the matching names, for each of the role's groups in `_NAMES`."""
    return [
        [at for at, name in enumerate(names) if name in group]
        for group in map(str.split, _NAMES[role])
    ]


def find_columns(
    part: Part,
    header: Sequence[str],
    required: Sequence[str],
    optional: Sequence[str],
    overrides: Mapping[str, str | None],
    notices: list[str],
    option: str = "columns",
    known: Mapping[str, list[int]] | None = None,
) -> dict[str, list[int]]:
    """Each role's column; or a date and the time of day; or all that an override lists.

    Args:
        part: Named in errors and notices.
        header: The columns' names.
        required: Roles, such as "sku", that must have a column.
        optional: Roles that may have one.
        overrides: The user's column name, or None, for each role that has such an option.
        notices: Gains a line if a column is read under another name.
        option: The one that gives the `overrides`.
        known: Other roles' columns, which were found before.
    """
    columns = dict(known or {})
    listed = ", ".join(map(repr, header[:MOST_LISTED]))
    for role in (*required, *optional):
        override = overrides.get(role)
        if override == NO_COLUMN and role in optional:
            continue
        matches = candidates(header, role, override)
        remedy = f"; name it with {option}.{role}=NAME" if role in overrides else ""
        if not matches and override is not None:
            raise InputError(f"{part}: no column {override!r} ({option}.{role}) among {listed}")
        if not matches and role in required:
            raise InputError(f"{part}: no {role} column among {listed}{remedy}")
        is_time = [normalised(header[at]) in _NAMES["time"][0].split() for at in matches]
        date_then_time = is_time == [False, True]
        combined = override is not None and _combined(header, role, override)
        if len(matches) > 1 and not date_then_time and not combined:
            names = " and ".join(repr(header[at]) for at in matches)
            raise InputError(f"{part}: {names} could each be the {role} column{remedy}")
        # A date may also be a part of the order's id.
        shared = "order_id" if role == "time" and len(columns.get("order_id", ())) > 1 else None
        others = {other: taken for other, taken in columns.items() if other != shared}
        taken_by_others = {at for positions in others.values() for at in positions}
        if override is None and role in optional and taken_by_others.issuperset(matches):
            continue  # the user has named it for something else
        for other, taken in others.items():
            if set(taken) & set(matches):
                name = header[matches[0]]
                raise InputError(f"{part}: {name!r} cannot be both {other} and {role}")
        if matches:
            columns[role] = matches
    guessed = [
        f"{header[at].strip()!r} as {role}"
        for role, (at, *_) in columns.items()
        if role in (*required, *optional)
        and overrides.get(role) is None
        and normalised(header[at]) != normalised(role)
    ]
    if guessed:
        notices.append(f"{part.name}: read {', '.join(guessed)}")
    return columns
