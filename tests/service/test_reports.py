import grpc
import pytest

from locoopt.v1.report_pb2 import MakeReportRequest


@pytest.mark.parametrize("subject", [{}, {"result": {}}, {"simulation": {}}, {"corridor": {}}])
def test_a_request_without_a_whole_result_is_refused(stub, subject):
    with pytest.raises(grpc.RpcError) as refusal:
        stub.MakeReport(MakeReportRequest(**subject))
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
