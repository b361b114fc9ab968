// The commands that export, summarise and import layers, and their options.
import { Option } from 'commander';
import { MAX_LEVEL } from '../../core/pyramid/tile-id.js';
import { RESAMPLINGS } from '../../core/raster/resampling.js';
import { CELL_TYPE_NAMES } from '../../formats/geotiff/cell-types.js';
import { SCALES } from '../../read/render/scale.js';
import * as parse from './arguments.js';
import { type AddCommand, moduleOption, threadsOption } from './options.js';

const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices);
const timeOption = (): Option =>
  new Option(
    '--time <time>',
    'an instant, FROM/TO, or a window such as last:15m (default: all that is retained)',
  );
const whereOption = (): Option =>
  new Option(
    '--where <filter>',
    `only the records that meet this filter over the layer's dimensions, such as 'kind == "bus"'`,
  );
const groupByOption = (): Option =>
  new Option('--group-by <dimension>', "split by the values of one of the layer's dimensions");
const LAYER_IN_FILE = 'one of several shapefiles in an archive, or of the objects of a topology';
const CLIP = 'only the bins in the polygons of this file';

export function addTransferCommands(command: AddCommand): void {
  const formats = ['csv', 'geojson', 'geotiff', 'png', 'mbtiles', 'pmtiles', 'aperture'];
  command(
    'export <name>',
    "print a layer's bins or zones, or write it as a raster or as tiles",
    'exportLayer',
  )
    .addOption(choice('--format <format>', 'png is a folder of tiles', formats).makeOptionMandatory())
    .option(
      '--out <path>',
      "file, folder or s3:// address (default: standard output for text, and else the layer's name)",
    )
    .option(
      '--levels <levels>',
      'such as 0-3,5 (default: all, or the deepest for geotiff and geojson)',
      parse.levels,
    )
    .option('--bbox <w,s,e,n>', 'only the bins that overlap this box', parse.bbox)
    .option('--clip <file>', CLIP)
    .addOption(timeOption())
    .addOption(whereOption())
    .addOption(groupByOption())
    .option('--output <name>', "which of the aggregate's outputs")
    .addOption(
      choice('--tiles <format>', 'format of each tile (default: png)', ['png', 'webp', 'jpg', 'mvt']),
    )
    .option('--colormap <colours>', 'a ramp, stops or classes, as for served tiles')
    .addOption(choice('--scale <scale>', 'from values to the ramp', SCALES))
    .option('--rescale <min,max>', "in place of each level's extremes")
    .option('--rgb <outputs>', 'three outputs to draw as red, green and blue, such as b1,b2,b3')
    .addOption(choice('--cell-type <type>', 'for geotiff (default: float64)', CELL_TYPE_NAMES))
    .option('--cog', 'for geotiff: make it cloud-optimised, with overviews')
    .addOption(
      choice('--tile-type <type>', 'for aperture (default: dense if over half full)', ['dense', 'sparse']),
    )
    .addOption(moduleOption());

  command('summary <name>', 'print statistics of a grid layer in each of some zones', 'summary')
    .option('--zones <file>', 'polygons, lines or points: a shapefile, GeoJSON, TopoJSON or WKT')
    .addOption(
      new Option(
        '--by <name>',
        'a layer on the same grid, whose values are the zones; for a dimension, see --group-by',
      ).conflicts(['zones', 'id', 'layer', 'crs']),
    )
    .option('--id <property>', "what names a shape (default: its record's number, from 0)")
    .option('--layer <name>', LAYER_IN_FILE)
    .option('--crs <crs>', "the shapes' coordinate system, such as EPSG:27700 (default: the file's own)")
    .option(
      '--level <z>',
      'the level whose bins are taken (default: the deepest)',
      parse.wholeNumber(0, MAX_LEVEL),
    )
    .option('--output <name>', "which of the aggregate's outputs")
    .addOption(timeOption())
    .addOption(whereOption())
    .addOption(groupByOption())
    .option('--every <step>', 'a series over time, in steps such as 1h, or auto')
    .addOption(moduleOption())
    .option('--json', 'print JSON, with histograms');

  command('import <paths...>', 'load GeoTIFFs, polygons and lines, or an Aperture tile set', 'importLayer')
    .requiredOption('--name <name>', 'name of the layer')
    .addOption(
      choice('--layout <layout>', "Web Mercator's grid (the default), or the files' own", [
        'zoomed',
        'native',
      ]),
    )
    .addOption(
      choice('--resampling <method>', 'for warping and for coarser levels (default: nearest)', RESAMPLINGS),
    )
    .option('--levels <levels>', "such as 0-10 (default: down to the files' resolution)", parse.levels)
    .addOption(
      new Option('--like <name>', "take this layer's grid and levels").conflicts(['layout', 'levels']),
    )
    .option('--bbox <w,s,e,n>', 'only the bins that overlap this box', parse.bbox)
    .option('--clip <file>', CLIP)
    .option('--crs <crs>', "in place of the files' own coordinate system")
    .option('--nodata <value>', "in place of the files' own no-data value", parse.number)
    .option('--mask-and-scale', "apply the files' masks, and each band's scale and offset")
    .option('--time-tag <tag>', "the tag that holds each file's time, such as TIFFTAG_DATETIME")
    .option('--time-format <pattern>', 'how that tag is written, such as yyyyMMdd (default: detected)')
    .option('--slice <length>', 'length of the slices of time (default: 1d)')
    .option('--value <property>', 'the number that each shape burns in (default: 1)')
    .option('--layer <name>', LAYER_IN_FILE)
    .addOption(threadsOption('threads that work (default: one for each core)'))
    .option('--replace', 'start afresh, where the default is to merge into the layer');
}
