// The three calculators under a run's mass spectra.

import { address, ask, onSubmit } from "./api.js";
import { byId, fill, make, notes, titled } from "./elements.js";

const signed = (value, digits) => (value > 0 ? "+" : "") + value.toFixed(digits);

const ANSWERS = {
  masses: (report) => [
    make("p", `${report.formula}: monoisotopic ${report.monoisotopic_mass.toFixed(5)} Da, average ${report.average_mass.toFixed(3)} Da.`),
    report.charge !== 0 && make("p", `${report.ion}: m/z ${report.mz.toFixed(5)}`),
    titled({
      columns: [report.charge ? "m/z" : "Mass (Da)", "Intensity (%)"],
      rows: report.pattern.map((peak) => [peak.mz.toFixed(5), peak.intensity_pct.toFixed(2)]),
      numeric: [0, 1],
    }),
  ],
  formulas: ({ count, listed }) => [
    make("p", count ? `The nearest ${listed.length} of ${count} formulas of M.` : "No formula fits."),
    count > 0 && titled({
      columns: ["Formula", "m/z", "Error (ppm)", "RDBE"],
      rows: listed.map((each) => [each.formula, each.mz.toFixed(5), signed(each.error_ppm, 2), each.rdbe ?? "-"]),
      numeric: [1, 2, 3],
    }),
  ],
  charges: (series) => [
    make("p", `Mass ${series.mass.toFixed(3)} Da, standard deviation ${series.standard_deviation.toFixed(3)} Da.`),
    titled({
      columns: ["Charge", "m/z", "Mass (Da)"],
      rows: series.peaks.map((peak) => [signed(peak.charge, 0), peak.mz.toFixed(4), peak.mass.toFixed(3)]),
      numeric: [0, 1, 2],
    }),
    notes(series.notes),
  ],
};

for (const [name, answer] of Object.entries(ANSWERS)) {
  const place = byId(name).querySelector(".answer");
  onSubmit(byId(name), async (values) => {
    fill(place);
    fill(place, answer(await ask(address(name, { ...values, mz: values.mz?.trim().replace(",", ".") }))));
  });
}
