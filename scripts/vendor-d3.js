// Bundles the parts of D3 that the report uses, with their licences. Run it as `npm run vendor`.
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const FOLDER = "surrogate/report/browser/vendor";
const PARTS = {
  "d3-array": "extent, quantile, range",
  "d3-axis": "axisBottom, axisLeft",
  "d3-brush": "brush, brushY",
  "d3-color": "rgb",
  "d3-contour": "contours",
  "d3-scale": "scaleLinear, scaleLog, scaleSymlog",
  "d3-selection": "pointer, select",
  "d3-shape": "area, line",
};

const contents = Object.entries(PARTS)
  .map(([name, exported]) => `export { ${exported} } from "${name}";`)
  .join("\n");
const { metafile } = await build({
  stdin: { contents, resolveDir: "." },
  outfile: `${FOLDER}/d3.js`,
  bundle: true,
  minify: true,
  format: "esm",
  metafile: true,
  banner: { js: "// Parts of D3, under LICENSE.txt. Made by scripts/vendor-d3.js: do not edit." },
});

const used = Object.entries(Object.values(metafile.outputs)[0].inputs)
  .filter(([path, { bytesInOutput }]) => bytesInOutput && path.startsWith("node_modules/"))
  .map(([path]) => path.split("/")[1]);
const byLicence = new Map();
for (const name of [...new Set(used)].sort()) {
  const { version } = JSON.parse(readFileSync(`node_modules/${name}/package.json`, "utf8"));
  const licence = readFileSync(`node_modules/${name}/LICENSE`, "utf8").trim();
  byLicence.set(licence, [...(byLicence.get(licence) ?? []), `${name} ${version}`]);
}
const notices = [...byLicence].map(([licence, names]) => `${names.join(", ")}\n\n${licence}\n`);
writeFileSync(`${FOLDER}/LICENSE.txt`, notices.join("\n\n"));
