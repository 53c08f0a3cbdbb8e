import pytest

from host_tests.storage.media import InEeprom, InFiles


@pytest.fixture(params=[InFiles, InEeprom])
def medium(request):
    return request.param
