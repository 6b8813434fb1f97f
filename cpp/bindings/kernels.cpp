// The vector kernels of every instruction set that this processor has, for the tests.
#include "common/kernels.hpp"

#include "bindings/bindings.hpp"

namespace covsel::bindings {
namespace {

using Doubles = const Array<double>&;
using Integers = const Array<Index>&;
using Shorts = const Array<std::int16_t>&;
using Found = std::vector<std::int32_t>;

// The kernels that come in both precisions.
template <class T, class Dot, class Axpy, class Combine, class Panel, class OutsideBox,
          class Extrapolate>
void bind_typed(py::class_<Kernels>& type, Dot dot, Axpy axpy, Combine combine, Panel panel_product,
                OutsideBox outside_box, Extrapolate extrapolate) {
  using Typed = const Array<T>&;
  type.def("dot", [=](const Kernels& k, Typed x, Typed y) {
    return (k.*dot)(x.size(), x.data(), y.data());
  });
  type.def("axpy", [=](const Kernels& k, T a, Typed x, Array<T> y) {
    (k.*axpy)(x.size(), a, x.data(), y.mutable_data());
  });
  type.def("combine", [=](const Kernels& k, Typed a, Integers columns, Doubles weights) {
    Array<double> out(a.shape(0));
    (k.*combine)(a.shape(0), a.data(), a.shape(0), columns.size(), columns.data(), weights.data(),
                 out.mutable_data());
    return out;
  });
  type.def("panel_product",
           [=](const Kernels& k, Typed panel, Integers starts, Integers rows, Typed values) {
             Array<T> out({kPanelRows<T>, Index{starts.size() - 1}});
             (k.*panel_product)(panel.data(), starts.size() - 1, starts.data(), rows.data(),
                                values.data(), out.mutable_data(), kPanelRows<T>);
             return out;
           });
  type.def("outside_box", [=](const Kernels& k, Doubles x, Typed centre, Doubles radius) {
    Found found(x.size());
    found.resize((k.*outside_box)(x.size(), x.data(), centre.data(), radius.data(), found.data()));
    return found;
  });
  type.def("extrapolate", [=](const Kernels& k, Doubles x, Typed old, Doubles unit, Doubles weight,
                              double extra, Typed centre, Doubles radius) {
    Array<T> out(x.size());
    double sizes[2];
    (k.*extrapolate)(x.size(), x.data(), old.data(), unit.data(), weight.data(), extra,
                     centre.data(), radius.data(), out.mutable_data(), sizes);
    return std::tuple(out, sizes[0], sizes[1]);
  });
}

}  // namespace

void bind_kernels(py::module_& module) {
  py::class_<Kernels> type(module, "Kernels");
  type.def_readonly("name", &Kernels::name);
  bind_typed<double>(type, &Kernels::dot, &Kernels::axpy, &Kernels::combine,
                     &Kernels::panel_product, &Kernels::outside_box, &Kernels::extrapolate);
  bind_typed<float>(type, &Kernels::dot_float, &Kernels::axpy_float, &Kernels::combine_float,
                    &Kernels::panel_product_float, &Kernels::outside_box_float,
                    &Kernels::extrapolate_float);
  type.def("scaled_floats", [](const Kernels& k, double factor, Doubles x, Doubles y) {
    Array<float> out(x.size());
    k.scaled_floats(x.size(), factor, x.data(), y.data(), out.mutable_data());
    return out;
  });
  type.def("scaled_shorts", [](const Kernels& k, double factor, Doubles x) {
    Array<std::int16_t> out(x.size());
    const double squares = k.scaled_shorts(x.size(), factor, x.data(), out.mutable_data());
    return std::pair(out, squares);
  });
  type.def("dot_short", [](const Kernels& k, Shorts x, Shorts y) {
    return k.dot_short(x.size(), x.data(), y.data());
  });
  type.def("exceeding", [](const Kernels& k, const Array<float>& values, const Array<float>& limits,
                           float cut) {
    Found found(values.size());
    found.resize(k.exceeding(values.size(), values.data(), limits.data(), cut, found.data()));
    return found;
  });
  type.def("short_product",
           [](const Kernels& k, Shorts a, Shorts b, float scale, bool add, Array<float> out) {
             k.short_product(a.size() / (2 * kShortPanel), a.data(), b.data(), scale, add,
                             out.mutable_data(), out.shape(0));
           });
  type.def("rank_two_update", [](const Kernels& k, Doubles x, Doubles y, Array<double> matrix) {
    k.rank_two_update(x.size(), matrix.shape(1), x.data(), y.data(), matrix.mutable_data());
  });
  type.def("eliminate", [](const Kernels& k, Doubles first, Doubles weights, Array<double> vectors,
                           double along, Array<double> residual, double across,
                           Array<double> diagonal) {
    k.eliminate(first.size(), first.data(), weights.size(), weights.data(), vectors.mutable_data(),
                along, residual.mutable_data(), across, diagonal.mutable_data());
  });
  type.def("mixture_terms", [](const Kernels& k, float x, float extra, const Array<float>& weight,
                               const Array<float>& mean, const Array<float>& variance) {
    Array<float> out(kMixtureSize);
    const float total =
        k.mixture_terms(x, extra, weight.data(), mean.data(), variance.data(), out.mutable_data());
    return std::pair(out, total);
  });

  module.def("supported_kernels", [] {
    std::vector<Kernels> all;
    for (int rank = 0; supported_kernels(rank); ++rank) all.push_back(*supported_kernels(rank));
    return all;
  });
}

}  // namespace covsel::bindings
