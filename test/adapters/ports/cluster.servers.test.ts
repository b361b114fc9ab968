import { clusterOptions, skipWithoutServers } from '../../support/servers.js';
import { describeContracts } from './contracts.js';

skipWithoutServers();

let options;
describeContracts(() => (options ??= clusterOptions()));
