"""The checks of numeric arguments."""

import pytest

from signedspark.errors import InputError, check_count, check_positive, check_share


@pytest.mark.parametrize("check", [check_count, check_positive, check_share])
def test_a_number_too_large_for_a_float_is_refused_by_name(check):
    with pytest.raises(InputError, match="--size must be"):
        check("--size", 10**400)
