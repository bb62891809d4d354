"""The details of a status: the faults of INVALID_ARGUMENT, and the hashes of NOT_FOUND."""

from collections.abc import Mapping, Sequence

from google.rpc import code_pb2, error_details_pb2, status_pb2

from locoopt.model.errors import Fault
from locoopt.service.messages import option_field
from locoopt.service.tables import field_of, row_types
from locoopt.v1.options_pb2 import ReplanOptions, SolveOptions
from locoopt.v1.result_pb2 import Plan
from locoopt.v1.scenario_pb2 import Scenario, Settings
from locoopt.v1.service_pb2 import ReplanRequest

# Clients drop a status whose metadata passes 8 KB. In transit the details grow by a third, and the message, which
# travels twice, to as much as three times its size.
_DETAILS_BYTES = 3600
_DESCRIPTION_BYTES = 400
_PATH_BYTES = 120
_OPTIONS = {*SolveOptions.DESCRIPTOR.fields_by_name, *ReplanOptions.DESCRIPTOR.fields_by_name}

# For a fault that does not say which field its table came from.
_PATH_OF_TABLE = {
    table: prefix + table
    for prefix, holder in (("plan.", Plan), ("scenario.", Scenario), ("", ReplanRequest))
    for table in row_types(holder.DESCRIPTOR)
}


def faults_to_status(faults: Sequence[Fault]) -> status_pb2.Status:
    details = error_details_pb2.BadRequest()
    for fault in faults:
        description = f"{fault.message}; {fault.remedy}" if fault.remedy else fault.message
        details.field_violations.add(
            field=_shorten(field_path(fault), _PATH_BYTES),
            reason=fault.code,
            description=_shorten(description, _DESCRIPTION_BYTES),
        )
        if details.ByteSize() > _DETAILS_BYTES:
            del details.field_violations[-1]
            break
    message = f"{_in_words(details.field_violations[0])} [{faults[0].code}]"
    if len(faults) > 1:
        cut = len(details.field_violations) < len(faults)
        message += f" (the details hold {'as many faults as fit; there are more' if cut else 'every fault'})"
    status = status_pb2.Status(code=code_pb2.INVALID_ARGUMENT, message=message)
    status.details.add().Pack(details)
    return status


def faults_from_status(status: status_pb2.Status) -> list[Fault]:
    details = error_details_pb2.BadRequest()
    if not any(detail.Unpack(details) for detail in status.details):
        return [Fault("refused", status.message)]
    return [Fault(violation.reason, _in_words(violation)) for violation in details.field_violations]


def miss_to_status(hashes: Mapping[str, str]) -> status_pb2.Status:
    """`hashes` are by kind, as `NotCached` has them."""
    reasons = {kind: f"{kind.upper()}_NOT_CACHED" for kind in hashes}
    what = " and the ".join(hashes)
    message = f"this server's cache lacks the {what}; send the {what} in full [{', '.join(reasons.values())}]"
    status = status_pb2.Status(code=code_pb2.NOT_FOUND, message=message)
    for kind, reason in reasons.items():
        status.details.add().Pack(
            error_details_pb2.ErrorInfo(reason=reason, domain="locoopt", metadata={"hash": hashes[kind]})
        )
    return status


def field_path(fault: Fault) -> str:
    """Where in a request the fault lies, as in `scenario.trains[3].from_station`."""
    column = fault.column or ""
    if table := fault.file or _PATH_OF_TABLE.get(fault.table or ""):
        row = "" if fault.index is None else f"[{fault.index}]"
        return f"{table}{row}{column and '.'}{field_of(column)}"
    if column.partition(".")[0] in Settings.DESCRIPTOR.fields_by_name:
        return f"scenario.settings.{column}"
    if option_field(column) in _OPTIONS:
        return f"options.{option_field(column)}"
    return column or "scenario"


def _in_words(violation: error_details_pb2.BadRequest.FieldViolation) -> str:
    return f"{violation.field}: {violation.description}"


def _shorten(text: str, size: int) -> str:
    encoded = text.encode(errors="backslashreplace")
    return encoded.decode() if len(encoded) <= size else encoded[: size - 3].decode(errors="ignore") + "..."
