"""Results as R gets them, read back with our own parser, so that this needs no R."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import covsel
from covsel._files.r_format import unserialize
from covsel._files.r_tables import frame_of, matrix_of
from covsel._files.r_writer import serialize
from covsel._report.r_lists import plain_list, presented
from covsel._support.r_words import in_r_words
from helpers import chain


@pytest.mark.parametrize("shape", [presented, plain_list])
def test_a_network_reaches_r_whole(write, shape):
    net = covsel.network(chain(200, 6))
    fields = dict(unserialize(write(b"".join(serialize(shape(net)))), None).items)
    assert_frame_equal(frame_of(fields["edges"]), net.edges(), check_dtype=False)
    assert np.array_equal(matrix_of(fields["eigengenes"]), net.eigengenes)
    assert fields["notes"].value == net.notes


def test_messages_are_reworded_for_r_but_names_are_not():
    message = "Pass standardize=True, or drop 'True' from the DataFrame."
    assert in_r_words(message) == "Pass standardize = TRUE, or drop 'True' from the data frame."
