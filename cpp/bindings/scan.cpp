// CONCORD's scan as plain arrays, so that it can travel to another machine and back.
#include "bindings/bindings.hpp"

namespace covsel::bindings {
namespace {

// nodes, their columns, caps, slack
using Request = std::tuple<Array<Index>, Compressed, Array<Index>, double>;
// where each column's suspects start, their rows, their excesses, each column's ceiling
using Answer = std::tuple<Array<Index>, Array<std::int32_t>, Array<float>, Array<double>>;

template <class T>
Array<T> to_array(const std::vector<T>& items) {
  return Array<T>(length(items), items.data());
}

Indices to_indices(const Array<Index>& array) {
  return {array.data(), array.data() + array.size()};
}

Answer pack(const std::vector<concord::ScannedColumn>& columns) {
  Indices starts{0};
  std::vector<std::int32_t> rows;
  std::vector<float> excesses;
  std::vector<double> ceilings;
  for (const concord::ScannedColumn& column : columns) {
    for (const auto [row, excess] : column.suspects) {
      rows.push_back(row);
      excesses.push_back(excess);
    }
    starts.push_back(length(rows));
    ceilings.push_back(column.ceiling);
  }
  return {to_array(starts), to_array(rows), to_array(excesses), to_array(ceilings)};
}

void unpack(const Answer& answer, std::vector<concord::ScannedColumn>& columns) {
  const auto& [starts, rows, excesses, ceilings] = answer;
  for (Index c = 0; c < ceilings.size(); ++c) {
    concord::ScannedColumn& column = columns.emplace_back();
    column.ceiling = ceilings.at(c);
    for (Index k = starts.at(c); k < starts.at(c + 1); ++k) {
      column.suspects.push_back({rows.at(k), excesses.at(k)});
    }
  }
}

}  // namespace

concord::Scanner scanner_calling(py::handle function) {
  return [function](const concord::ScanRequest& request) {
    py::gil_scoped_acquire gil;
    const py::object answers =
        function(Request{to_array(request.nodes), to_compressed(request.columns),
                         to_array(request.caps), request.slack});
    std::vector<concord::ScannedColumn> columns;
    for (py::handle answer : answers) unpack(answer.cast<Answer>(), columns);
    if (columns.size() != request.nodes.size())
      throw std::runtime_error("A scan came back incomplete.");
    return columns;
  };
}

void bind_scan(py::module_& module) {
  module.def("scan", [](const Covariance& s, const Penalty& penalty, const Request& arrays,
                        const Execution& execution) {
    const auto& [nodes, columns, caps, slack] = arrays;
    const concord::ScanRequest request{to_indices(nodes), to_sparse(s.size(), columns),
                                       to_indices(caps), slack};
    return pack(
        run(execution, [&](Team& team) { return concord::scan(s, penalty, request, team); }));
  });
}

}  // namespace covsel::bindings
