// What the binding files share.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "common/team.hpp"
#include "concord/optimality.hpp"
#include "glasso/solvers.hpp"
#include "network/scores.hpp"

namespace covsel::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

template <class T>
using Array = py::array_t<T, py::array::f_style>;

// A SciPy matrix as (indptr, indices, data). The core's matrices are symmetric, so rows or columns
// make no difference.
using Compressed = std::tuple<Array<Index>, Array<Index>, Array<double>>;

inline Sparse to_sparse(Index n_rows, const Compressed& parts) {
  const auto& [starts, rows, values] = parts;
  return Eigen::Map<const Sparse>(n_rows, starts.size() - 1, rows.size(), starts.data(),
                                  rows.data(), values.data());
}

inline Compressed to_compressed(const Sparse& matrix) {
  return {Array<Index>(matrix.cols() + 1, matrix.outerIndexPtr()),
          Array<Index>(matrix.nonZeros(), matrix.innerIndexPtr()),
          Array<double>(matrix.nonZeros(), matrix.valuePtr())};
}

inline MatrixView to_view(const Array<double>& array) {
  return {array.data(), array.shape(0), array.shape(1)};
}

// The members of network::CensoringBounds, in order.
using Cells = std::tuple<Array<float>, Array<float>, Array<float>, Array<Index>, double>;

inline network::CensoringBounds to_bounds(const Cells& cells) {
  const auto& [low, high, noise, subjects, freedom] = cells;
  return {{low.data(), low.shape(0), low.shape(1)},
          {high.data(), high.shape(0), high.shape(1)},
          {noise.data(), noise.shape(0), noise.shape(1)},
          Indices(subjects.data(), subjects.data() + subjects.size()),
          freedom};
}

// What the fits of one path share, for either model.
struct Memo {
  concord::Memo concord;
  glasso::Memo glasso;
};

inline const Neighbourhoods& neighbourhoods_in(const Memo* memo) {
  static const Neighbourhoods none;
  return memo ? memo->concord.neighbourhoods : none;
}

// How one call is to run.
struct Execution {
  int n_threads;
  double max_time;
  py::object progress;  // None, or called with (iteration, residual)
};

// Runs work(team) without the GIL, taking it back briefly for signals and progress.
template <class Work>
auto run(const Execution& execution, Work&& work) {
  Monitor monitor(execution.max_time, [&](Index iteration, double residual) {
    py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!execution.progress.is_none()) execution.progress(iteration, residual);
  });
  py::gil_scoped_release no_gil;
  Team team(execution.n_threads, monitor);
  return work(team);
}

// Returns a scanner that hands its requests to a Python function, which the caller keeps alive.
concord::Scanner scanner_calling(py::handle function);

void bind_scan(py::module_& module);
void bind_inputs(py::module_& module);
void bind_solvers(py::module_& module);
void bind_joint(py::module_& module);
void bind_network(py::module_& module);
void bind_posterior(py::module_& module);
void bind_kernels(py::module_& module);

}  // namespace covsel::bindings
