import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { copied, expectRefusal, expectSame, hasFfmpeg, useFolder } from './helpers.js';

const CLIP = '-f lavfi -i testsrc2=s=32x24:r=10:d=0.6';

(hasFfmpeg ? describe : describe.skip)('a video', () => {
  const file = useFolder();
  const run = (tool, line) =>
    execFileSync(tool, ['-v', 'error', ...line.split(' ')], { cwd: file() });
  const show = (name, entries) =>
    run('ffprobe', `-show_entries ${entries} -of compact=p=0 ${name}`).toString();

  for (const container of ['mp4', 'mkv']) {
    it(`keeps its sound, tags, colours, pixel aspect and frame times in ${container}`, async () => {
      const [input, output] = [`in.${container}`, `out.${container}`];
      const hdr =
        '-pix_fmt yuv420p10le -colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084';
      run(
        'ffmpeg',
        `${CLIP} -f lavfi -i sine=440:d=0.6 -c:a aac ${hdr} -vf setsar=4/3,setpts=N+20*gt(N\\,2) -vsync 0 -bf 0 -metadata title=T ${input}`,
      );
      const copy = await copied(file(input), file(output));
      expect(copy.metadata.dtype).to.equal('uint16');
      expect(copy.warnings.join()).not.to.include('Not carried');
      const facts = (name) => [
        show(
          name,
          'stream=codec_type,sample_aspect_ratio,color_primaries,color_transfer:format_tags=title',
        ),
        show(name, 'frame=pts_time -select_streams v').match(/\d\.\d\d/g),
        run('ffmpeg', `-i ${name} -map a -c copy -f data -`),
      ];
      expect(facts(output)).to.eql(facts(input));
      expect((await copied(file(input), file('a.npy'))).warnings.join()).to.match(
        /sound.*title.*primaries.*aspect.*frame times/,
      );
    });
  }

  it('gets the colours that BT.601 defines', async () => {
    const planes = Buffer.concat([
      Buffer.alloc(256, 100),
      Buffer.alloc(64, 120),
      Buffer.alloc(64, 135),
    ]);
    const { data } = await readTensor(
      file(
        'a.y4m',
        Buffer.concat([Buffer.from('YUV4MPEG2 W16 H16 F25:1 C420jpeg\nFRAME\n'), planes]),
      ),
    );
    const [luma, blue, red] = [(84 * 255) / 219, (-8 * 255) / 224, (7 * 255) / 224];
    const exact = [
      luma + 1.402 * red,
      luma - 0.344136 * blue - 0.714136 * red,
      luma + 1.772 * blue,
    ];
    expect([...data.subarray(0, 3)]).to.eql(exact.map(Math.round));
  });

  it('keeps the few colours of a GIF', async () => {
    const tensor = {
      data: Uint8Array.from({ length: 96 }, (_, at) => [200, 31, 117, 64, 9][at % 5]),
      shape: [4, 4, 3, 2],
    };
    await writeTensor(file('a.gif'), tensor);
    expectSame(await readTensor(file('a.gif')), tensor);
  });

  it('keeps the tags of a phone, and names those that a container has no place for', async () => {
    run(
      'ffmpeg',
      `${CLIP} -metadata com.apple.quicktime.make=A -movflags use_metadata_tags in.mov`,
    );
    expect((await copied(file('in.mov'), file('out.mov'))).warnings.join()).not.to.include(
      'Not carried',
    );
    expect(show('out.mov', 'format_tags')).to.include('com.apple.quicktime.make=A');
    expect((await copied(file('in.mov'), file('out.avi'))).warnings.join()).to.include(
      'the tag com.apple',
    );
  });

  it('keeps alpha in ProRes, and names that of WebM', async () => {
    const faded = `${CLIP} -vf format=rgba,colorchannelmixer=aa=0.5`;
    run('ffmpeg', `${faded} -c:v prores_ks -pix_fmt yuva444p10le in.mov`);
    const { data, shape } = await copied(file('in.mov'), file('out.mov'));
    expect(shape).to.eql([24, 32, 4, 6]);
    expect(data[3 * 6] / 65535).to.be.closeTo(0.5, 0.01);
    run('ffmpeg', `${faded} -c:v libvpx-vp9 -pix_fmt yuva420p in.webm`);
    expect((await copied(file('in.webm'), file('out.webm'))).warnings.join()).to.include(
      'transparency',
    );
    expect(show('out.webm', 'stream_tags')).not.to.match(/alpha/i);
  });

  it("keeps the pause on a GIF's last frame, and warns of one that is cut short", async () => {
    run('ffmpeg', `${CLIP} -final_delay 200 in.gif`);
    await copied(file('in.gif'), file('out.gif'));
    expect(show('out.gif', 'packet=duration')).to.equal(show('in.gif', 'packet=duration'));
    expect(show('out.gif', 'packet=duration')).to.include('200');
    const cut = file('cut.gif', readFileSync(file('in.gif')).subarray(0, -20));
    expect((await readTensor(cut)).warnings.join()).to.include('trailer');
  });

  it('is written with its sound though FFmpeg complains of the input', async () => {
    run('ffmpeg', `${CLIP} -f lavfi -i sine=440:d=0.6 -c:v ffv1 -c:a flac whole.mkv`);
    const whole = readFileSync(file('whole.mkv'));
    const cut = file('in.mkv', whole.subarray(0, 0.9 * whole.length));
    expect((await readTensor(cut)).warnings.join()).to.include('complaints');
    await copied(cut, file('out.mkv'));
    expect(show('out.mkv', 'stream=codec_type')).to.include('audio');
  });

  it('is read from between key frames, with a warning', async () => {
    run('ffmpeg', '-f lavfi -i testsrc2=s=32x24:d=1 -c:v libx264 -g 10 -bf 0 whole.ts');
    run('ffmpeg', '-i whole.ts -ss 0.2 -c copy -copyinkf in.ts');
    const { shape, warnings } = await readTensor(file('in.ts'));
    expect(shape).to.eql([24, 32, 3, 15]);
    expect(warnings.join()).to.include('complaints');
  });

  it('is refused if its frames change size, or if it is a picture that FFmpeg would read', async () => {
    const stream = (size) => run('ffmpeg', `-f lavfi -i testsrc2=s=${size}:d=0.2 -f h264 -`);
    await expectRefusal(
      readTensor(file('a.h264', Buffer.concat([stream('32x24'), stream('48x24')]))),
      'AMBIGUOUS_FILE',
      /change size/,
    );
    const picture = run('ffmpeg', `${CLIP} -frames 1 -c:v ppm -f image2pipe -`);
    await expectRefusal(readTensor(file('a.ppm', picture)), 'UNSUPPORTED_FORMAT', /not known/);
    await expectRefusal(readTensor(file('a.avi', picture)), 'UNSUPPORTED_FORMAT', /no video/);
  });
});
