import { quote, UsageError } from '../../support/errors.js';

export const LAYER_NAME = /^(?!\.+$)(?!.*\.(ya?ml|json|bd)$)[\w.-]{1,100}$/i;

export const LAYER_NAME_EXPECTED = 'up to 100 letters, digits, _, - and . that do not end like a layer file';

export function checkLayerName(name: string): void {
  if (!LAYER_NAME.test(name))
    throw new UsageError(`the name is ${quote(name)}; expected ${LAYER_NAME_EXPECTED}`);
}

/** The names that Kafka allows. */
export const TOPIC_NAME = /^(?!\.\.?$)[\w.-]{1,249}$/;

export const TOPIC_NAME_EXPECTED = 'a topic name of up to 249 letters, digits, _, - and .';

/** Commands take a file or a name in one place, and tell them apart by the ending. */
export function isLayerFile(argument: string): boolean {
  return /\.(ya?ml|json|bd)$/i.test(argument);
}

export function isJobFile(argument: string): boolean {
  return /\.bd$/i.test(argument);
}

/** Finds the layer in a name such as `quakes.mean`. A layer's own name may have dots, so the longest match wins. */
export function layerNameIn(written: string, layers: readonly string[]): string | undefined {
  return layers
    .filter((name) => written === name || written.startsWith(`${name}.`))
    .sort((a, b) => b.length - a.length)
    .at(0);
}

export function checkTopicName(topic: string): void {
  if (!TOPIC_NAME.test(topic))
    throw new UsageError(`the topic is ${quote(topic)}; expected ${TOPIC_NAME_EXPECTED}`);
}
