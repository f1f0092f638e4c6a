const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Gives a buffer's memory back now, and leaves the buffer empty. Left to V8, a stream of large buffers sets off several
 * full collections a second, and each stops the event loop. Never free what libvips may still be reading.
 */
export function free({ buffer, byteLength }: Uint8Array): void {
  if (byteLength === 0 || byteLength !== buffer.byteLength) return;
  try {
    // A closed port still takes the memory over, and then drops it.
    nowhere.postMessage(null, [buffer as ArrayBuffer]);
  } catch {
    // Memory that an addon owns cannot be handed over. The collector sees to it.
  }
}
