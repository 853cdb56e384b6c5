import matplotlib
import pytest

from lazynode_host import InputError
from lazynode_host.report.canvas import check_plot_path, new_figure, save_figure

NOT_A_FORMULA = r"$\nonsense{$ 太陽"


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")]
)
def test_the_suffix_chooses_the_format_and_text_stays_text(tmp_path, name, magic):
    settings = matplotlib.rcParams.copy()
    figure, (axes,) = new_figure(size_in=(3, 2))
    axes.semilogy([1, 2, 3], [0.01, 1, 100], label=NOT_A_FORMULA)
    axes.set_xticks([1, 2, 3], [NOT_A_FORMULA] * 3)
    axes.set_title(NOT_A_FORMULA + "\x1b\udc80")
    axes.legend()
    save_figure(figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)
    assert {"0.01", "1", "100"} <= {label.get_text() for label in axes.get_yticklabels()}
    assert matplotlib.rcParams.copy() == settings


@pytest.mark.parametrize(("name", "cause"), [("a.jpg", r"\.svg"), ("no/a.png", "no directory")])
def test_a_bad_path_is_refused_early(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_plot_path(tmp_path / name)
