import corridor
from solver import hourly, steady_kernels, transient_kernels, warm_up
from tests.builders import train


def test_the_helper_compiles_what_a_run_calls_and_no_other_form_of_it(town):
    warm_up.warm_up()
    corridor.run(town.scenario(trains=[train()]))
    for kernel in (steady_kernels.improve, transient_kernels.advance_rows, hourly.add_hours):
        assert len(kernel.signatures) == 1
